//! What a stage says on standard error while it works: warnings, details and progress bars.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use std::io::Write;
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Instant;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Level {
    Quiet,
    Normal,
    Verbose,
}

static SPEAKER: OnceLock<(&'static str, Level)> = OnceLock::new();
static WARNINGS: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// Names the running command. Until then, as in unit tests, nothing is printed.
pub fn start(command: &'static str, level: Level) {
    SPEAKER.get_or_init(|| (command, level));
}

pub fn command() -> &'static str {
    SPEAKER.get().map_or("cotree", |speaker| speaker.0)
}

fn level() -> Level {
    SPEAKER.get().map_or(Level::Quiet, |speaker| speaker.1)
}

pub fn is_verbose() -> bool {
    level() == Level::Verbose
}

/// Prints one line in one write, so that the stages of a pipe do not mix their words.
pub fn say(message: &str) {
    if let Some((command, _)) = SPEAKER.get() {
        // With standard error gone there is nobody left to tell.
        let _ = std::io::stderr().write_all(format!("{command}: {message}\n").as_bytes());
    }
}

/// Warns now, and keeps the warning for the stage's file, through which it reaches the report.
pub fn warn(message: String) {
    let mut warnings = WARNINGS.lock().unwrap_or_else(PoisonError::into_inner);
    if !warnings.contains(&message) {
        if level() != Level::Quiet {
            say(&format!("warning: {message}"));
        }
        warnings.push(message);
    }
}

/// Takes over the warnings of earlier stages, so that none is printed twice.
pub fn already_said(inherited: &[String]) {
    let all = warnings_after(inherited);
    *WARNINGS.lock().unwrap_or_else(PoisonError::into_inner) = all;
}

/// Warns of the first few of many like things, and counts the rest.
pub fn warn_of_each(messages: Vec<String>) {
    const SHOWN: usize = 5;
    let hidden = messages.len().saturating_sub(SHOWN);
    let last = messages.len().min(SHOWN);
    for (number, message) in (1..=last).zip(messages) {
        warn(if number == last && hidden > 0 { format!("{message} (and {hidden} more like it)") } else { message });
    }
}

/// The warnings of this process, after those that it inherits from the sections it read.
pub fn warnings_after(inherited: &[String]) -> Vec<String> {
    let own = WARNINGS.lock().unwrap_or_else(PoisonError::into_inner);
    inherited.iter().chain(own.iter().filter(|warning| !inherited.contains(warning))).cloned().collect()
}

/// A line for `--verbose`.
pub fn detail(message: impl AsRef<str>) {
    if is_verbose() {
        say(message.as_ref());
    }
}

/// Runs one phase of a stage, and gives its time under `--verbose`.
pub fn timed<T>(phase: &str, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    detail(format!("time: {phase} {:.3} s", start.elapsed().as_secs_f64()));
    result
}

/// A bar that is drawn only on a terminal, and leaves no trace.
pub fn progress(task: &'static str, steps: usize) -> ProgressBar {
    match SPEAKER.get() {
        Some((command, Level::Normal)) => {
            let style = ProgressStyle::with_template("{prefix} [{bar:30}] {percent:>3}% {msg}")
                .map_or_else(|_| ProgressStyle::default_bar(), |style| style.progress_chars("=> "));
            ProgressBar::new(steps as u64)
                .with_style(style)
                .with_prefix(format!("{command}: {task}"))
                .with_finish(ProgressFinish::AndClear)
        }
        _ => ProgressBar::hidden(),
    }
}
