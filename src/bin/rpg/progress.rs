//! The progress bar, and messages that must not be drawn over.

use std::fmt::Display;
use std::io::{self, IsTerminal};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use rpg_archive::Event;

use crate::outcome::say;

const DELAY: Duration = Duration::from_secs(1);
const TICK: Duration = Duration::from_millis(100);

const BAR: &str = "[{wide_bar}] {bytes} of {total_bytes}, {bytes_per_sec}, {eta} left";
const COUNT: &str = "{spinner} {bytes}, {bytes_per_sec}, {elapsed}";
const BUSY: &str = "{spinner} {msg}, {elapsed}";

/// Shows on a terminal, for work that takes over a second. It is gone when it is dropped.
pub struct Progress(Option<(ProgressBar, Sender<()>, JoinHandle<()>)>);

impl Progress {
    /// `total` is asked for only if there is a terminal. Once that many bytes are done, or if it
    /// is 0, the bar gives way to the word `busy`.
    pub fn new(quiet: bool, busy: &'static str, total: impl FnOnce() -> Option<u64>) -> Self {
        if quiet || !io::stderr().is_terminal() {
            return Self(None);
        }
        let bar = ProgressBar::with_draw_target(total(), ProgressDrawTarget::hidden());
        let (alive, dropped) = channel();
        let shown = bar.clone().with_message(busy);
        let draw = move || {
            let mut wait = DELAY;
            while dropped.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                let template = match shown.length() {
                    Some(total) if shown.position() < total => BAR,
                    Some(total) if shown.position() == total => BUSY,
                    _ => COUNT,
                };
                let style =
                    ProgressStyle::with_template(template).expect("the templates are valid");
                shown.set_style(style.progress_chars("=> ").tick_chars(r"-\|/ "));
                if std::mem::replace(&mut wait, TICK) == DELAY {
                    shown.set_draw_target(ProgressDrawTarget::stderr());
                }
                shown.tick();
            }
        };
        Self(thread::Builder::new().spawn(draw).ok().map(|thread| (bar, alive, thread)))
    }

    pub fn advance(&self, bytes: u64) {
        if let Some((bar, ..)) = &self.0 {
            bar.inc(bytes);
        }
    }

    pub fn say(&self, message: impl Display) {
        match &self.0 {
            Some((bar, ..)) => bar.suspend(|| say(message)),
            None => say(message),
        }
    }

    pub fn show(&self, event: Event) {
        match event {
            Event::Progress { bytes, .. } => self.advance(bytes),
            Event::Warning(warning) => self.say(format_args!("warning: {warning}")),
            Event::Failure(error) => self.say(error),
            _ => {}
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((bar, alive, thread)) = self.0.take() {
            drop(alive);
            let _ = thread.join();
            bar.finish_and_clear();
        }
    }
}
