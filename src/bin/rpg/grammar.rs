//! `rpg grammar`.

use std::collections::BTreeMap;

use indicatif::HumanCount;
use rpg_archive::{Algorithm, Grammar, Rule, Symbol};
use serde_json::{Value, json};

use crate::outcome::Outcome;
use crate::progress::Progress;
use crate::streams::Stdout;
use crate::{args, exact, table};

const EXAMPLES: &str = "\
Examples:
  rpg grammar --algorithm repair notes.txt
  printf abracadabra | rpg grammar --rules -
  printf abracadabra | rpg grammar --dot - | dot -Tsvg > grammar.svg";

/// How many bytes of a rule's expansion are shown.
const PREVIEW: usize = 32;

/// Build the exact grammar of a file, and show its size or its rules
///
/// The size is that of Furuya's paper: the distinct bytes, plus the length of all right-hand sides.
/// A run rule counts 3.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Build the grammar with this algorithm
    #[arg(long, value_name = "A", value_parser = args::algorithm(), default_value_t)]
    algorithm: Algorithm,
    /// Print a JSON object
    #[arg(long)]
    json: bool,
    /// Print the rules too, in order of creation
    #[arg(long)]
    rules: bool,
    /// Print the grammar as a graph for Graphviz
    #[arg(long, conflicts_with_all = ["json", "rules"])]
    dot: bool,
    #[command(flatten)]
    input: exact::Input,
}

pub fn run(args: Args) -> Outcome {
    let text = args.input.read(&[args.algorithm])?;
    let progress = Progress::new(false, "building", || Some(0));
    let grammar = Grammar::build(&text, args.algorithm)?;
    drop((text, progress));
    Stdout::with(|out| {
        if args.dot {
            return write_dot(out, &grammar);
        } else if args.json {
            return write_json(out, &grammar, &args);
        }
        let mut rows = vec![vec!["algorithm".into(), String::new(), args.algorithm.to_string()]];
        rows.extend(measures(&grammar).map(|(key, sign, value)| {
            vec![key.replace('_', " "), sign.into(), HumanCount(value).to_string()]
        }));
        table::write(out, &rows, 2)?;
        if args.rules { write_rules(out, &grammar) } else { Ok(()) }
    })
}

/// Each measure's key, its sign in the paper and its value.
pub fn measures(grammar: &Grammar) -> [(&'static str, &'static str, u64); 5] {
    let measures = grammar.measures();
    [
        ("sigma", "σ", measures.sigma),
        ("rules", "d", measures.rules),
        ("rules_length", "Σ|α|", measures.rules_length),
        ("start_length", "|τ|", measures.start_length),
        ("size", "σ + Σ|α| + |τ|", measures.size()),
    ]
}

/// Written piece by piece, since a tree of JSON values would be many times the grammar's size.
fn write_json(out: &mut Stdout, grammar: &Grammar, args: &Args) -> Outcome {
    write!(out, "{{\n  \"algorithm\": \"{}\"", args.algorithm)?;
    for (key, _, value) in measures(grammar) {
        write!(out, ",\n  \"{key}\": {value}")?;
    }
    if args.rules {
        let ids = |symbols: &[Symbol]| symbols.iter().map(|it| it.id()).collect::<Vec<_>>();
        write!(out, ",\n  \"productions\": [")?;
        for (index, (rule, body)) in grammar.rules().enumerate() {
            let production: Value = match parts(&body) {
                (children, 1) => json!({ "id": rule.id(), "rhs": ids(children) }),
                (run, count) => json!({ "id": rule.id(), "run": run[0].id(), "count": count }),
            };
            write!(out, "{}\n    {production}", if index == 0 { "" } else { "," })?;
        }
        write!(out, "\n  ],\n  \"start\": {:?}", ids(grammar.start()))?;
    }
    writeln!(out, "\n}}")
}

fn write_rules(out: &mut Stdout, grammar: &Grammar) -> Outcome {
    let mut previews = Previews::default();
    writeln!(out)?;
    for (rule, body) in grammar.rules() {
        let (children, count) = parts(&body);
        let power = if count > 1 { format!("^{count}") } else { String::new() };
        let line = format!("{} → {}{power}", name(rule), spell(children));
        writeln!(out, "{line:31} = {}", previews.add(grammar, rule, &body))?;
    }
    writeln!(out, "{}", format!("S → {}", spell(grammar.start())).trim_end())
}

/// One node for each symbol. An edge has the places of the child in its parent, or a run's count.
fn write_dot(out: &mut Stdout, grammar: &Grammar) -> Outcome {
    let label = |text: &str| text.replace('\\', r"\\").replace('"', "\\\"").replace('&', "&amp;");
    let mut is_drawn = [false; 256];
    let mut write_edges = |out: &mut Stdout, parent: &str, (children, count): (&[Symbol], u64)| {
        let mut places = BTreeMap::<Symbol, Vec<String>>::new();
        for (place, &child) in (1..).zip(children) {
            let mark = if count > 1 { format!("×{count}") } else { format!("{place}") };
            places.entry(child).or_default().push(mark);
        }
        places.into_iter().try_for_each(|(child, places)| {
            if let Some(byte) = child.as_byte()
                && !std::mem::replace(&mut is_drawn[usize::from(byte)], true)
            {
                writeln!(out, "  {byte} [shape=plain, label=\"{}\"];", label(&quote(&[byte])))?;
            }
            writeln!(out, "  {parent} -> {} [label=\"{}\"];", child.id(), places.join(","))
        })
    };
    writeln!(out, "digraph grammar {{\n  node [shape=box, fontname=monospace];")?;
    let mut previews = Previews::default();
    for (rule, body) in grammar.rules() {
        let preview = label(&previews.add(grammar, rule, &body));
        writeln!(out, "  {} [label=\"{}\\n{preview}\"];", rule.id(), name(rule))?;
        write_edges(out, &rule.id().to_string(), parts(&body))?;
    }
    writeln!(out, "  S;")?;
    write_edges(out, "S", (grammar.start(), 1))?;
    writeln!(out, "}}")
}

/// The symbols of a right-hand side, and how many times they are repeated.
fn parts<'a>(body: &'a Rule) -> (&'a [Symbol], u64) {
    match body {
        Rule::Sequence(children) => (children, 1),
        Rule::Run { symbol, count, .. } => (std::slice::from_ref(symbol), *count),
        _ => unreachable!("an exact grammar has only sequences and runs"),
    }
}

fn name(rule: Symbol) -> String {
    format!("R{}", rule.id())
}

fn quote(bytes: &[u8]) -> String {
    format!("\"{}\"", rpg_archive::escape(bytes).replace('"', "\\\""))
}

/// Rules by name, and each stretch of bytes as one string.
fn spell(symbols: &[Symbol]) -> String {
    let mut text = String::new();
    for stretch in symbols.chunk_by(|a, b| a.as_byte().and(b.as_byte()).is_some()) {
        let bytes: Option<Vec<u8>> = stretch.iter().map(|symbol| symbol.as_byte()).collect();
        text += if text.is_empty() { "" } else { " " };
        text += &bytes.map_or_else(|| name(stretch[0]), |bytes| quote(&bytes));
    }
    text
}

/// The first bytes of the expansion of each rule so far.
#[derive(Default)]
struct Previews(Vec<Vec<u8>>);

impl Previews {
    /// Takes the next rule, and describes its expansion.
    fn add(&mut self, grammar: &Grammar, rule: Symbol, body: &Rule) -> String {
        let (children, count) = parts(body);
        let mut bytes = Vec::new();
        for child in (0..count).flat_map(|_| children).take(PREVIEW) {
            match child.as_byte() {
                Some(byte) => bytes.push(byte),
                None => bytes.extend(&self.0[child.id() as usize - 256]),
            }
            bytes.truncate(PREVIEW);
        }
        self.0.push(bytes.clone());
        match grammar.expanded_len(rule).filter(|&len| len > PREVIEW as u64) {
            Some(len) => format!("{}… ({} bytes)", quote(&bytes), HumanCount(len)),
            None => quote(&bytes),
        }
    }
}
