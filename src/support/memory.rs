//! How much memory this process may use.

use crate::{Error, Result};
use std::fs::read_to_string;
use std::path::Path;

/// A line such as `MemAvailable: 123 kB`, in bytes.
fn stated(file: &str, key: &str) -> Option<f64> {
    let text = read_to_string(file).ok()?;
    let line = text.lines().find_map(|line| line.strip_prefix(key))?;
    Some(1024.0 * line.split_whitespace().next()?.parse::<f64>().ok()?)
}

/// The tightest limit of the control groups that hold this process, which is how containers and Slurm set one.
fn group_limit() -> Option<f64> {
    let groups = read_to_string("/proc/self/cgroup").ok()?;
    let limits = groups.lines().filter_map(|line| match line.splitn(3, ':').collect::<Vec<_>>()[..] {
        [_, "", path] => Some(("/sys/fs/cgroup", path, "memory.max")),
        [_, "memory", path] => Some(("/sys/fs/cgroup/memory", path, "memory.limit_in_bytes")),
        _ => None,
    });
    let files = limits.flat_map(|(root, path, name)| {
        Path::new(path).ancestors().map(move |group| format!("{root}{}/{name}", group.display()))
    });
    files.filter_map(|file| read_to_string(file).ok()?.trim().parse::<f64>().ok()).reduce(f64::min)
}

/// The bytes that each of `sharers` like processes can have, and what sets that limit.
fn limit(sharers: usize) -> Option<(f64, &'static str)> {
    use rustix::process::{Resource, getrlimit};

    let of_shell = |resource| getrlimit(resource).current.map(|bytes| bytes as f64);
    [
        (stated("/proc/meminfo", "MemAvailable:").map(|free| free / sharers as f64 + held()), "the machine can spare"),
        (group_limit().map(|limit| limit / sharers as f64), "the job's limit allows"),
        (of_shell(Resource::As), "`ulimit -v` allows"),
        (of_shell(Resource::Data), "`ulimit -d` allows"),
    ]
    .into_iter()
    .filter_map(|(bytes, name)| Some((bytes?, name)))
    .min_by(|a, b| a.0.total_cmp(&b.0))
}

/// Fails, with the figures and some advice, if `task` needs more than this process can have.
pub fn require(bytes: f64, sharers: usize, task: &str, advice: &str) -> Result<()> {
    const ALWAYS_THERE: f64 = 2e7;
    match (bytes > ALWAYS_THERE).then(|| limit(sharers)).flatten() {
        Some((limit, what)) if bytes > limit => Err(Error::solve_failed(format!(
            "{task} needs about {} of memory, but {what} only {}; {advice}",
            describe(bytes),
            describe(limit)
        ))),
        _ => Ok(()),
    }
}

pub fn held() -> f64 {
    stated("/proc/self/status", "RssAnon:").unwrap_or(0.0)
}

/// The most that this process has held so far.
pub fn peak() -> Option<f64> {
    stated("/proc/self/status", "VmHWM:")
}

pub fn describe(bytes: f64) -> String {
    if bytes < 1e9 { format!("{:.0} MB", (bytes / 1e6).ceil()) } else { format!("{:.1} GB", bytes / 1e9) }
}
