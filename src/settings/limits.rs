//! What a run may use when the user does not say: memory, threads and a scratch folder.

use std::path::{Path, PathBuf};

use super::host::{Host, MemoryLimit, kibibytes};
use crate::error::{Bytes, Error, ErrorKind, Result};
use crate::storage::is_in_ram;

/// The smallest budget: the process itself takes about 6 MiB of it.
const LEAST_MEMORY: u64 = 16 << 20;

/// More threads than this are a slip of the hand, and would only exhaust the system's.
const MOST_THREADS: usize = 4096;

/// The stack of a thread that computes.
pub(super) const STACK_BYTES: usize = 8 << 20;

/// The standard library's stack. Each thread that computes has up to two such threads that read or parse.
const SMALL_STACK_BYTES: usize = 2 << 20;

/// A run's resources, checked and with defaults filled in.
#[derive(Clone, Debug)]
pub(crate) struct Resolved {
    /// The cap on the whole process's resident memory.
    pub memory: u64,
    /// Where that figure came from, for the summary.
    pub memory_source: &'static str,
    pub threads: usize,
    /// The stack of each thread that computes.
    pub stack_bytes: usize,
    pub scratch: PathBuf,
}

pub(crate) fn resolve(memory: Option<u64>, threads: Option<usize>, scratch: Option<&Path>) -> Result<Resolved> {
    let host = Host::this();
    let (memory, memory_source) = match memory {
        Some(memory) if memory < LEAST_MEMORY => {
            let unit = if memory < 1 << 20 { " (a size without a unit is in bytes)" } else { "" };
            let given = as_typed(memory);
            return Err(Error::usage(format_args!("--memory {given} is too small; give at least 16M{unit}")));
        }
        Some(memory) => (memory, "--memory"),
        None => default_memory(&host.memory_limits())?,
    };
    let threads = match threads {
        Some(threads @ 1..=MOST_THREADS) => threads,
        Some(other) => return Err(Error::usage(format_args!("--threads {other} is not from 1 to {MOST_THREADS}"))),
        // The standard library heeds the affinity mask and the cgroup's CPU quota.
        None => host.threads(std::thread::available_parallelism().map_or(1, usize::from)),
    };
    let (threads, stack_bytes) = match host.room_for_mappings().map(|room| threads_that_fit(memory, room)) {
        None => (threads, STACK_BYTES),
        Some(0) => (1, SMALL_STACK_BYTES),
        Some(most) => (threads.min(most), STACK_BYTES),
    };
    let scratch = match scratch {
        Some(folder) if folder.is_dir() => folder.to_owned(),
        Some(other) => {
            let folder = other.display();
            return Err(Error::usage(format_args!("--scratch {folder} is no folder; create it, or name another")));
        }
        None => default_scratch(&[std::env::temp_dir(), "/tmp".into(), "/var/tmp".into(), ".".into()], is_in_ram),
    };
    Ok(Resolved { memory, memory_source, threads, stack_bytes, scratch })
}

/// The most resident memory that this process has had, in bytes.
pub(crate) fn peak_memory() -> u64 {
    // On Linux `ru_maxrss` survives exec, so it can be the peak of whatever started this process.
    kibibytes(Path::new("/proc/self/status"), "VmHWM:").unwrap_or_else(|| {
        // SAFETY: `rusage` is plain integers, so zeroes are valid, and the call writes only to it.
        let usage = unsafe {
            let mut usage = std::mem::zeroed::<libc::rusage>();
            libc::getrusage(libc::RUSAGE_SELF, &mut usage);
            usage
        };
        usage.ru_maxrss as u64 * if cfg!(target_os = "macos") { 1 } else { 1024 }
    })
}

fn as_typed(bytes: u64) -> String {
    match bytes {
        1.. if bytes.is_multiple_of(1 << 20) => format!("{}M", bytes >> 20),
        1.. if bytes.is_multiple_of(1 << 10) => format!("{}K", bytes >> 10),
        _ => bytes.to_string(),
    }
}

/// Half the tightest limit. The rest is for the page cache and the job's other processes.
fn default_memory(limits: &[MemoryLimit]) -> Result<(u64, &'static str)> {
    match limits.iter().min_by_key(|limit| limit.bytes).map(|limit| (limit.bytes, limit.source)) {
        Some((bytes, source)) if bytes >= 2 * LEAST_MEMORY => Ok((bytes / 2, source)),
        Some((bytes, _)) if bytes >= LEAST_MEMORY => Ok((LEAST_MEMORY, "the least possible")),
        Some((bytes, source)) => Err(Error::new(
            ErrorKind::Memory,
            format_args!("{source} is {}, but a run needs at least 16M; raise that limit", Bytes(bytes / 2)),
        )),
        None => Err(Error::usage("cannot tell how much memory this machine has; give --memory")),
    }
}

/// The most threads whose stacks fit beside a budget of `memory` in `room` bytes of mappings. Stacks get half of what is
/// left, since buffers map somewhat more than they use.
fn threads_that_fit(memory: u64, room: u64) -> usize {
    room.saturating_sub(memory) as usize / 2 / (STACK_BYTES + 2 * SMALL_STACK_BYTES)
}

/// The first writable folder on a disk; failing that, the first writable one.
fn default_scratch(candidates: &[PathBuf], is_in_ram: impl Fn(&Path) -> bool) -> PathBuf {
    use rustix::fs::{Access, access};
    let writable = |folder: &&PathBuf| folder.is_dir() && access(*folder, Access::WRITE_OK | Access::EXEC_OK).is_ok();
    let mut usable = candidates.iter().filter(writable);
    usable.clone().find(|folder| !is_in_ram(folder)).or_else(|| usable.next()).unwrap_or(&candidates[0]).clone()
}

#[cfg(test)]
mod tests {
    use super::*;

    const MIB: u64 = 1 << 20;

    #[test]
    fn the_default_is_half_of_the_tightest_limit() {
        let budget = |sizes: &[(u64, &'static str)]| {
            let limit = |&(size, source): &(u64, _)| MemoryLimit { bytes: size * MIB, source, scope: String::new() };
            default_memory(&sizes.iter().map(limit).collect::<Vec<_>>())
        };
        assert_eq!(budget(&[(512, "wide"), (80, "tight"), (100, "wide")]).unwrap(), (40 * MIB, "tight"));
        assert_eq!(budget(&[(20, "tight")]).unwrap().0, LEAST_MEMORY);
        assert_eq!(budget(&[(10, "tight")]).unwrap_err().kind(), ErrorKind::Memory);
        assert_eq!(budget(&[]).unwrap_err().kind(), ErrorKind::Usage);
    }

    #[test]
    fn bad_values_are_refused_by_name() {
        let message = resolve(Some(8 * MIB), None, None).unwrap_err().to_string();
        assert!(message.contains("16M") && message.contains("8M"), "{message}");
        assert_eq!(resolve(Some(LEAST_MEMORY), Some(0), None).unwrap_err().kind(), ErrorKind::Usage);
        let missing = tempfile::tempdir().unwrap().path().join("absent");
        assert!(resolve(Some(LEAST_MEMORY), None, Some(&missing)).unwrap_err().to_string().contains("absent"));
    }

    #[test]
    fn scratch_goes_to_a_disk_if_there_is_one() {
        let (ram, disk) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
        let candidates = [ram.path().join("absent"), ram.path().into(), disk.path().into()];
        assert_eq!(default_scratch(&candidates, |folder| folder == ram.path()), disk.path());
        assert_eq!(default_scratch(&candidates, |_| true), ram.path());
    }

    #[test]
    fn the_peak_includes_memory_since_freed() {
        drop(std::hint::black_box(vec![1u8; 32 << 20]));
        assert!((32 * MIB..1 << 40).contains(&peak_memory()));
    }
}
