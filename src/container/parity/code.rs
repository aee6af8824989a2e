//! The Reed-Solomon code. Its layout is always the crate's "high rate", whatever the counts.

use reed_solomon_simd::engine::{DefaultEngine, Engine, Naive};
use reed_solomon_simd::rate::{
    DecoderWork, EncoderWork, HighRateDecoder, HighRateEncoder, RateDecoder, RateEncoder,
};

/// Fewer bytes than this are coded before the tables of the fast engine would be filled.
const FAST_FROM: usize = 1 << 20;

const IN_LIMITS: &str = "the shape is valid";

/// A code for `originals` of `len` bytes. It keeps its working memory from one use to the next.
pub(crate) struct Code {
    originals: usize,
    recoveries: usize,
    len: usize,
    encoding: Option<EncoderWork>,
    decoding: Option<DecoderWork>,
}

impl Code {
    /// The counts are from 1 to 32,768, and `len` is even.
    pub(crate) fn new(originals: usize, recoveries: usize, len: usize) -> Self {
        Self { originals, recoveries, len, encoding: None, decoding: None }
    }

    /// Hands `take` each recovery piece with its number. Short originals count as filled with zeros.
    pub(super) fn encode<'a>(
        &mut self,
        originals: impl Iterator<Item = &'a [u8]>,
        take: impl FnMut(usize, &[u8]),
    ) {
        if self.originals * self.len < FAST_FROM {
            self.encode_with(Naive::new(), originals, take);
        } else {
            self.encode_with(DefaultEngine::new(), originals, take);
        }
    }

    fn encode_with<'a>(
        &mut self,
        engine: impl Engine,
        originals: impl Iterator<Item = &'a [u8]>,
        mut take: impl FnMut(usize, &[u8]),
    ) {
        let (work, mut spare) = (self.encoding.take(), Vec::new());
        let mut encoder =
            HighRateEncoder::new(self.originals, self.recoveries, self.len, engine, work)
                .expect(IN_LIMITS);
        for original in originals {
            encoder.add_original_shard(filled(original, self.len, &mut spare)).expect(IN_LIMITS);
        }
        for (number, bytes) in encoder.encode().expect(IN_LIMITS).recovery_iter().enumerate() {
            take(number, bytes);
        }
        self.encoding = Some(encoder.into_parts().1);
    }

    /// Hands `take` each original that is missing with its number, and says if it could.
    pub(crate) fn decode(
        &mut self,
        originals: &[Option<&[u8]>],
        recoveries: &[Option<&[u8]>],
        take: impl FnMut(usize, &[u8]),
    ) -> bool {
        let missing = originals.iter().filter(|it| it.is_none()).count();
        if missing == 0 || missing > recoveries.iter().flatten().count() {
            return missing == 0;
        } else if self.originals * self.len < FAST_FROM / 4 {
            self.decode_with(Naive::new(), originals, recoveries, take);
        } else {
            self.decode_with(DefaultEngine::new(), originals, recoveries, take);
        }
        true
    }

    fn decode_with(
        &mut self,
        engine: impl Engine,
        originals: &[Option<&[u8]>],
        recoveries: &[Option<&[u8]>],
        mut take: impl FnMut(usize, &[u8]),
    ) {
        let (work, mut spare) = (self.decoding.take(), Vec::new());
        let mut decoder =
            HighRateDecoder::new(self.originals, self.recoveries, self.len, engine, work)
                .expect(IN_LIMITS);
        for (number, bytes) in present(originals) {
            decoder
                .add_original_shard(number, filled(bytes, self.len, &mut spare))
                .expect(IN_LIMITS);
        }
        for (number, bytes) in present(recoveries) {
            decoder.add_recovery_shard(number, bytes).expect(IN_LIMITS);
        }
        for (number, bytes) in decoder.decode().expect(IN_LIMITS).restored_original_iter() {
            take(number, bytes);
        }
        self.decoding = Some(decoder.into_parts().1);
    }
}

fn present<'a>(all: &[Option<&'a [u8]>]) -> impl Iterator<Item = (usize, &'a [u8])> {
    all.iter().enumerate().filter_map(|(number, bytes)| Some((number, (*bytes)?)))
}

fn filled<'a>(bytes: &'a [u8], len: usize, spare: &'a mut Vec<u8>) -> &'a [u8] {
    if bytes.len() == len {
        return bytes;
    }
    bytes.clone_into(spare);
    spare.resize(len, 0);
    spare
}
