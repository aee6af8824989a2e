//! Seeded inputs that nearly repeat, one for each filter. Each is cut to `len` bytes, wherever that is.

use fastrand::Rng;

fn fill(seed: u64, len: usize, mut more: impl FnMut(&mut Rng, &mut Vec<u8>)) -> Vec<u8> {
    let (mut rng, mut all) = (Rng::with_seed(seed), Vec::new());
    while all.len() < len {
        more(&mut rng, &mut all);
    }
    all.truncate(len);
    all
}

/// Measurements, with a comma between the columns.
pub fn table(seed: u64, len: usize) -> Vec<u8> {
    let (mut row, mut level) = (0, 50_000);
    fill(seed, len, |rng, all| {
        (row, level) = (row + 1, level + rng.u32(..41) - 20);
        let (day, hour, minute) = (1 + row / 1440 % 28, row / 60 % 24, row % 60);
        let (whole, part, count) = (level / 100, level % 100, rng.u32(..900));
        all.extend(
            format!("{row},2024-03-{day:02} {hour:02}:{minute:02}:00,{whole}.{part:02},{count}\n")
                .bytes(),
        );
    })
}

/// Lines of several forms, with numbers of every kind. Some requests come again.
pub fn log(seed: u64, len: usize) -> Vec<u8> {
    let mut clock = 0;
    fill(seed, len, |rng, all| {
        clock += rng.u32(..4);
        let time = format!("{:02}:{:02}:{:02}", clock / 3600 % 24, clock / 60 % 60, clock % 60);
        let request = &mut Rng::with_seed(rng.u64(..u64::from(clock) + 1));
        let (id, user, ms) = (request.u64(..), request.u16(..), f64::from(rng.u32(..9000)) / 100.0);
        let line = match rng.u8(..4) {
            0 => format!(
                "{{\"at\":\"2024-03-01T{time}Z\",\"id\":\"{id:x}\",\"ms\":{ms},\"to\":\"a,b\"}}"
            ),
            1 => format!("{time} user {user} at 0x{id:X} took {} s (user {user})", ms * 0.1),
            2 => format!(
                "2024-03-01;{};{};-{clock:07}",
                ms.to_string().replace('.', ","),
                id % 5 * 1_000_000
            ),
            _ => format!("2024-03-01 {time} ({user},{id}),({},{clock})", user / 2),
        };
        all.extend(line.bytes().chain(*b"\r\n"));
    })
}

/// Strains of one sequence on both strands, with changes, gaps, `N`s and lower case.
pub fn genomes(seed: u64, len: usize) -> Vec<u8> {
    let base = |rng: &mut Rng| b"ACGT"[rng.usize(..4)];
    let mut strain = fill(seed + 1, len / 12 + 200, |rng, all| all.push(base(rng)));
    fill(seed, len, |rng, all| {
        for _ in 0..strain.len() / 100 {
            let at = rng.usize(..strain.len());
            strain[at] = base(rng);
        }
        let at = rng.usize(..strain.len() - 40);
        strain.insert(at, base(rng));
        let mut copy = strain.clone();
        match rng.u8(..4) {
            0 => copy[at..at + 40].fill(b'N'),
            1 => copy[at..].make_ascii_lowercase(),
            2 => {
                let other = |base| b"TGCA"[b"ACGT".iter().position(|it| it == base).unwrap()];
                copy = strain.iter().rev().map(other).collect();
            }
            _ => {}
        }
        all.extend(format!(">strain {}\n", rng.u16(..)).bytes().chain(copy).chain(*b"\n"));
    })
}

/// Records of 15 bytes: a counter, a clock and some noise.
pub fn records(seed: u64, len: usize) -> Vec<u8> {
    fill(seed, len, |rng, all| {
        let row = all.len() as u64 / 15;
        let clock = 1_700_000_000_000 + 1000 * row + rng.u64(..20);
        all.extend((row as u32).to_le_bytes().into_iter().chain(clock.to_le_bytes()));
        all.extend([rng.u8(..5), rng.u8(100..140), 7]);
    })
}

/// Of random bytes, on one line.
pub fn base64(seed: u64, len: usize) -> Vec<u8> {
    let letters: Vec<u8> =
        (b'A'..=b'Z').chain(b'a'..=b'z').chain(b'0'..=b'9').chain(*b"+/").collect();
    fill(seed, len, |rng, all| all.push(letters[rng.usize(..64)]))
}
