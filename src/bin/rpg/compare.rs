//! `rpg compare`.

use std::time::Instant;

use indicatif::HumanCount;
use rpg_archive::{Algorithm, Encoder, Grammar};
use serde_json::{Value, json};

use crate::outcome::Outcome;
use crate::progress::Progress;
use crate::streams::Stdout;
use crate::{exact, grammar, table};

const EXAMPLES: &str = "\
Examples:
  rpg compare notes.txt
  rpg compare --json notes.txt | jq 'min_by(.bytes)'";

/// Try every exact algorithm and every encoder on a file
///
/// It prints the tables of Furuya's paper: the sizes of the grammars, the bytes that each encoder
/// makes of them, without an archive around, and the time that each step takes on one thread.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Print a JSON array, with an object for each algorithm and encoder that go together
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: exact::Input,
}

/// What was measured for one algorithm.
struct Trial {
    algorithm: Algorithm,
    measures: [(&'static str, &'static str, u64); 5],
    grammar_size: u64,
    seconds: f64,
    encodings: Vec<Encoding>,
}

struct Encoding {
    encoder: Encoder,
    bytes: u64,
    seconds: f64,
}

pub fn run(args: Args) -> Outcome {
    let text = args.input.read(Algorithm::ALL)?;
    let progress = Progress::new(false, "comparing", || Some(0));
    let trials = Algorithm::ALL.iter().map(|&algorithm| trial(&text, algorithm));
    let trials = trials.collect::<Outcome<Vec<_>>>()?;
    drop(progress);
    Stdout::with(|out| {
        if args.json {
            writeln!(out, "{:#}", trials.iter().flat_map(to_json).collect::<Value>())
        } else {
            let name = args.input.file.printable();
            writeln!(out, "{name}: {} bytes\n", HumanCount(text.len() as u64))?;
            table::write(out, &rows(&trials), 1)
        }
    })
}

/// The encoders that write a grammar.
fn encoders() -> impl Iterator<Item = Encoder> {
    Encoder::ALL.iter().copied().filter(|&encoder| encoder != Encoder::Stored)
}

fn trial(text: &[u8], algorithm: Algorithm) -> Outcome<Trial> {
    let (grammar, seconds) = timed(|| Grammar::build(text, algorithm))?;
    let encodings = encoders().filter(|encoder| encoder.accepts(algorithm)).map(|encoder| {
        let (bytes, seconds) = timed(|| encoder.encoded_len(&grammar))?;
        Ok(Encoding { encoder, bytes, seconds })
    });
    let encodings = encodings.collect::<Outcome<_>>()?;
    let (measures, grammar_size) = (grammar::measures(&grammar), grammar.measures().size());
    Ok(Trial { algorithm, measures, grammar_size, seconds, encodings })
}

fn timed<T>(work: impl FnOnce() -> rpg_archive::Result<T>) -> Outcome<(T, f64)> {
    let start = Instant::now();
    Ok((work()?, start.elapsed().as_secs_f64()))
}

fn to_json(trial: &Trial) -> impl Iterator<Item = Value> {
    trial.encodings.iter().map(|encoding| {
        json!({
            "algorithm": trial.algorithm.name(),
            "encoder": encoding.encoder.name(),
            "grammar_size": trial.grammar_size,
            "bytes": encoding.bytes,
            "build_seconds": trial.seconds,
            "encode_seconds": encoding.seconds,
        })
    })
}

/// Three tables with a column for each algorithm.
fn rows(trials: &[Trial]) -> Vec<Vec<String>> {
    let row = |label: &str, cell: &dyn Fn(&Trial) -> String| -> Vec<String> {
        [label.to_owned()].into_iter().chain(trials.iter().map(cell)).collect()
    };
    let title = |title| row(title, &|trial| trial.algorithm.to_string());
    let blank = || row("", &|_| String::new());
    let by_encoder = |cell: fn(&Encoding) -> String| {
        encoders().map(move |encoder| {
            row(&format!("  {encoder}"), &|trial| {
                trial.encodings.iter().find(|it| it.encoder == encoder).map_or("-".into(), cell)
            })
        })
    };

    let mut rows = vec![title("Grammar")];
    for (index, (key, ..)) in trials[0].measures.into_iter().enumerate() {
        let label = format!("  {}", key.replace('_', " "));
        rows.push(row(&label, &|trial| HumanCount(trial.measures[index].2).to_string()));
    }
    rows.extend([blank(), title("Bytes")]);
    rows.extend(by_encoder(|encoding| HumanCount(encoding.bytes).to_string()));
    rows.extend([blank(), title("Seconds")]);
    rows.push(row("  build", &|trial| format!("{:.3}", trial.seconds)));
    rows.extend(by_encoder(|encoding| format!("{:.3}", encoding.seconds)));
    rows
}
