//! What a few hundred bytes look like, which says what filter is worth a trial there.

use super::Filter;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Look {
    Plain,
    /// Text with many digits.
    Table,
    Genome,
    /// Bytes that are no text, and may be records.
    Binary,
    /// Base64 and the like.
    Encoded,
    /// Bytes in which nothing repeats, so that they get no grammar. A few hundred cannot tell that.
    Noise,
}

/// What is counted, as the lane that counts it.
const DIGIT: usize = 0;
const UPPER: usize = 1;
const LOWER: usize = 2;
const UPPER_BASE: usize = 3;
const LOWER_BASE: usize = 4;
const FILLER: usize = 5;
const CONTROL: usize = 6;
const HIGH: usize = 7;

/// For each byte, a one in each lane that counts it.
static LANES: [u64; 256] = {
    let (mut all, mut at) = ([0; 256], 0);
    while at < 256 {
        let (byte, mut lanes) = (at as u8, [0; 8]);
        lanes[DIGIT] = byte.is_ascii_digit() as u8;
        lanes[UPPER] = byte.is_ascii_uppercase() as u8;
        lanes[LOWER] = byte.is_ascii_lowercase() as u8;
        lanes[UPPER_BASE] = matches!(byte, b'A' | b'C' | b'G' | b'T' | b'U' | b'N') as u8;
        lanes[LOWER_BASE] = matches!(byte, b'a' | b'c' | b'g' | b't' | b'u' | b'n') as u8;
        lanes[FILLER] = matches!(byte, 0 | b' ' | b'-' | b'.') as u8;
        lanes[CONTROL] = matches!(byte, 1..=8 | 14..=26 | 28..=31) as u8;
        lanes[HIGH] = !byte.is_ascii() as u8;
        all[at] = u64::from_le_bytes(lanes);
        at += 1;
    }
    all
};

impl Look {
    pub(crate) const ALL: [Self; 6] =
        [Self::Plain, Self::Table, Self::Genome, Self::Binary, Self::Encoded, Self::Noise];

    /// Judges by the first 128 bytes. Padding looks like nothing, and goes with what is around it.
    pub(crate) fn of(bytes: &[u8]) -> Option<Self> {
        let bytes = &bytes[..bytes.len().min(128)];
        let lanes: u64 = bytes.iter().map(|&byte| LANES[usize::from(byte)]).sum();
        let count = lanes.to_le_bytes().map(usize::from);
        let (all, solid) = (bytes.len(), bytes.len() - count[FILLER]);
        let bases = count[UPPER_BASE] + count[LOWER_BASE];
        let is_dense = 10 * (count[DIGIT] + count[UPPER] + count[LOWER]) >= 9 * all;
        Some(if 16 * solid <= all {
            return None;
        } else if 32 * count[CONTROL] >= solid
            || count[HIGH] > 0 && 8 * memchr::memchr_iter(0, bytes).count() >= all
        {
            Self::Binary
        } else if 5 * count[UPPER_BASE] >= 2 * solid || 5 * bases >= 4 * solid {
            Self::Genome
        } else if is_dense && 4 * count[UPPER].min(count[LOWER]) >= all {
            Self::Encoded
        } else if 12 * count[DIGIT] >= all {
            Self::Table
        } else {
            Self::Plain
        })
    }

    /// The filter for text that looks like this.
    pub(crate) fn filter(self) -> Option<Filter> {
        match self {
            Self::Table => Some(Filter::Numbers),
            Self::Genome => Some(Filter::Points),
            Self::Binary => Some(Filter::Strides),
            Self::Encoded => Some(Filter::Letters),
            Self::Plain | Self::Noise => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_data_has_its_look() {
        let cases: [(&[u8], _); 8] = [
            (b"for (i = 0; i < count; i++) total += cost(item[i]);", Some(Look::Plain)),
            ("Ελληνικά, and 日本語 too".as_bytes(), Some(Look::Plain)),
            (b"Jan 5 10:57:15 host sshd[25045]: connection closed by peer", Some(Look::Table)),
            (b"ACGTTGCANNNNacgtacgatcg", Some(Look::Genome)),
            (b"T-GA--T-CC-----------T-G-GCTC-AG", Some(Look::Genome)),
            (b"\x01\x02\0\0\x02\x02\0\0", Some(Look::Binary)),
            (b"TWFueSBoYW5kcyBtYWtlIGxpZ2h0IHdvcmsu+/Qx", Some(Look::Encoded)),
            (b"\0\0\0\0\0\0\0\0--------", None),
        ];
        for (bytes, look) in cases {
            assert_eq!(Look::of(bytes), look, "{}", bytes.escape_ascii());
        }
    }
}
