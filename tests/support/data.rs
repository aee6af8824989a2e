//! Seeded inputs.

pub fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

/// Versions of one text, each a small edit away from the one before.
pub fn versions(seed: u64, len: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let letter = |rng: &mut fastrand::Rng| b"etaoin shrdlu\n"[rng.usize(..14)];
    let mut text: Vec<_> = (0..1 + (len / 8).min(3000)).map(|_| letter(&mut rng)).collect();
    let mut all = Vec::new();
    while all.len() < len {
        all.extend(&text);
        text.insert(rng.usize(..text.len()), letter(&mut rng));
    }
    all.truncate(len);
    all
}

/// Related sequences, wrapped as in FASTA.
pub fn fasta(seed: u64, len: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut genome: Vec<_> = (0..5000).map(|_| b"ACGT"[rng.usize(..4)]).collect();
    let mut all = Vec::new();
    while all.len() < len {
        all.extend(b">strain\n");
        genome.chunks(60).for_each(|line| all.extend(line.iter().chain(b"\n")));
        genome.insert(rng.usize(..genome.len()), b'A');
    }
    all.truncate(len);
    all
}
