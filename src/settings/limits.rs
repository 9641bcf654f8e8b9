//! What a run may use when the user does not say: memory, threads and a scratch folder.

use std::fs;
use std::path::{Path, PathBuf};

use rustix::process::{Resource, getrlimit};

use crate::error::{Bytes, Error, ErrorKind, Result};
use crate::storage::is_in_ram;

/// The smallest budget: the process itself takes about 6 MiB of it.
const LEAST_MEMORY: u64 = 16 << 20;

/// More threads than this are a slip of the hand, and would only exhaust the system's.
const MOST_THREADS: usize = 4096;

/// A run's resources, checked and with defaults filled in.
#[derive(Clone, Debug)]
pub(crate) struct Resolved {
    /// The cap on the whole process's resident memory.
    pub memory: u64,
    /// Where that figure came from, for the summary.
    pub memory_source: &'static str,
    pub threads: usize,
    pub scratch: PathBuf,
}

pub(crate) fn resolve(memory: Option<u64>, threads: Option<usize>, scratch: Option<&Path>) -> Result<Resolved> {
    let host = Host { root: Path::new("/"), variable: &|name| std::env::var(name).ok() };
    let (memory, memory_source) = match memory {
        Some(memory) if memory < LEAST_MEMORY => {
            let unit = if memory < 1 << 20 { " (a size without a unit is in bytes)" } else { "" };
            let given = as_typed(memory);
            return Err(Error::usage(format_args!("--memory {given} is too small; give at least 16M{unit}")));
        }
        Some(memory) => (memory, "--memory"),
        None => default_memory(host.memory_limits(getrlimit(Resource::As).current))?,
    };
    let threads = match threads {
        Some(threads @ 1..=MOST_THREADS) => threads,
        Some(other) => return Err(Error::usage(format_args!("--threads {other} is not from 1 to {MOST_THREADS}"))),
        // The standard library heeds the affinity mask and the cgroup's CPU quota.
        None => host.threads(std::thread::available_parallelism().map_or(1, usize::from)),
    };
    let scratch = match scratch {
        Some(folder) if folder.is_dir() => folder.to_owned(),
        Some(other) => {
            let folder = other.display();
            return Err(Error::usage(format_args!("--scratch {folder} is no folder; create it, or name another")));
        }
        None => default_scratch(&[std::env::temp_dir(), "/tmp".into(), "/var/tmp".into(), ".".into()], is_in_ram),
    };
    Ok(Resolved { memory, memory_source, threads, scratch })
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

/// A limit on memory, if there is one, and the name of a budget drawn from it.
type Limit = (Option<u64>, &'static str);

/// Half the tightest limit. The rest is for the page cache and the job's other processes.
fn default_memory(limits: [Limit; 4]) -> Result<(u64, &'static str)> {
    let known = limits.into_iter().filter_map(|(bytes, source)| Some((bytes?, source)));
    match known.min_by_key(|limit| limit.0) {
        Some((bytes, source)) if bytes >= 2 * LEAST_MEMORY => Ok((bytes / 2, source)),
        Some((bytes, _)) if bytes >= LEAST_MEMORY => Ok((LEAST_MEMORY, "the least possible")),
        Some((bytes, source)) => Err(Error::new(
            ErrorKind::Memory,
            format_args!("{source} is {}, but a run needs at least 16M; raise that limit", Bytes(bytes / 2)),
        )),
        None => Err(Error::usage("cannot tell how much memory this machine has; give --memory")),
    }
}

/// The files and variables that describe the machine.
struct Host<'a> {
    root: &'a Path,
    variable: &'a dyn Fn(&str) -> Option<String>,
}

impl Host<'_> {
    fn memory_limits(&self, address_space: Option<u64>) -> [Limit; 4] {
        [
            (self.available_ram(), "half of the available RAM"),
            (self.cgroup_memory(), "half of the cgroup's limit"),
            (self.slurm_memory(), "half of Slurm's limit"),
            (address_space, "half of ulimit -v"),
        ]
    }

    #[cfg(target_os = "linux")]
    fn available_ram(&self) -> Option<u64> {
        ["MemAvailable:", "MemFree:"].iter().find_map(|key| kibibytes(&self.root.join("proc/meminfo"), key))
    }

    #[cfg(not(target_os = "linux"))]
    fn available_ram(&self) -> Option<u64> {
        let mut system = sysinfo::System::new();
        system.refresh_memory();
        Some(system.available_memory()).filter(|&bytes| bytes > 0)
    }

    /// The tightest limit of the process's own cgroup and its ancestors, in version 1 or 2.
    fn cgroup_memory(&self) -> Option<u64> {
        let groups = fs::read_to_string(self.root.join("proc/self/cgroup")).ok()?;
        let mounts = fs::read(self.root.join("proc/self/mountinfo")).ok()?;
        let has_memory = |list: &str| list.split(',').any(|name| name == "memory");
        let limit_under = |mount: &str| {
            // proc_pid_mountinfo(5): ID PARENT DEVICE ROOT POINT OPTIONS... - TYPE SOURCE OPTIONS
            let (place, kind) = mount.split_once(" - ")?;
            let (mut place, mut kind) = (place.split(' ').skip(3), kind.split(' '));
            let (unified, files): (_, &[_]) = match (kind.next()?, kind.nth(1)?) {
                ("cgroup2", _) => (true, &["memory.max", "memory.high"]),
                ("cgroup", options) if has_memory(options) => (false, &["memory.limit_in_bytes"]),
                _ => return None,
            };
            let (top, point) = (place.next()?, self.root.join(place.next()?.trim_start_matches('/')));
            let own = groups.lines().find_map(|line| {
                let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
                (if unified { controllers.is_empty() } else { has_memory(controllers) }).then_some(path)
            })?;
            // A container may see only its own part of the tree, under another name.
            let below = Path::new(own).strip_prefix(top).unwrap_or(Path::new(""));
            let paths = below.ancestors().flat_map(|group| files.iter().map(move |file| group.join(file)));
            paths.filter_map(|path| fs::read_to_string(point.join(path)).ok()?.trim().parse::<u64>().ok()).min()
        };
        String::from_utf8_lossy(&mounts).lines().filter_map(limit_under).min()
    }

    /// Slurm gives mebibytes, and 0 for all of the node's memory.
    fn slurm_memory(&self) -> Option<u64> {
        let per_cpu = || {
            let cpus = self.number("SLURM_CPUS_PER_TASK").or_else(|| self.number("SLURM_CPUS_ON_NODE"));
            Some(self.number("SLURM_MEM_PER_CPU")?.saturating_mul(cpus.unwrap_or(1)))
        };
        self.number("SLURM_MEM_PER_NODE").or_else(per_cpu).map(|mebibytes| mebibytes.saturating_mul(1 << 20))
    }

    /// Slurm does not always confine a job to the CPUs that it granted.
    fn threads(&self, usable: usize) -> usize {
        let granted = self.number("SLURM_CPUS_PER_TASK").or_else(|| self.number("SLURM_CPUS_ON_NODE"));
        granted.map_or(usable, |granted| usable.min(granted as usize))
    }

    fn number(&self, name: &str) -> Option<u64> {
        (self.variable)(name)?.trim().parse().ok().filter(|&number| number > 0)
    }
}

/// In bytes, the figure on a line such as `MemFree:  1024 kB`.
fn kibibytes(file: &Path, key: &str) -> Option<u64> {
    let text = fs::read_to_string(file).ok()?;
    let figure = text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?;
    figure.parse::<u64>().ok()?.checked_mul(1024)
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
    const UNIFIED: &str = "22 1 8:1 / / rw - ext4 /dev/sda rw\n30 22 0:26 / /cg rw shared:4 - cgroup2 cgroup2 rw\n";

    fn with_host<T>(files: &[(&str, &str)], variables: &[(&str, &str)], ask: impl FnOnce(Host<'_>) -> T) -> T {
        let root = tempfile::tempdir().unwrap();
        for (path, text) in files {
            let path = root.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        let variable = |name: &str| variables.iter().find(|pair| pair.0 == name).map(|pair| pair.1.to_owned());
        ask(Host { root: root.path(), variable: &variable })
    }

    #[test]
    fn an_ancestor_limits_a_version_2_cgroup() {
        let files = [
            ("proc/self/cgroup", "0::/jobs/7/step\n"),
            ("proc/self/mountinfo", UNIFIED),
            ("cg/jobs/7/step/memory.max", "max\n"),
            ("cg/jobs/7/memory.max", "5000\n"),
            ("cg/jobs/memory.high", "9000\n"),
            ("cg/jobs/8/memory.max", "10\n"),
        ];
        assert_eq!(with_host(&files, &[], |host| host.cgroup_memory()), Some(5000));
        assert_eq!(with_host(&files[..3], &[], |host| host.cgroup_memory()), None);
    }

    #[test]
    fn a_version_1_cgroup_is_found_below_its_mount() {
        let mounts =
            "31 1 0:27 /box /cg/cpu rw - cgroup cgroup rw,cpu\n32 1 0:28 /box /cg/mem rw - cgroup x rw,memory\n";
        let files = [
            ("proc/self/cgroup", "5:cpu:/box/other\n4:memory:/box/job\n0::/\n"),
            ("proc/self/mountinfo", mounts),
            ("cg/mem/memory.limit_in_bytes", "9223372036854771712\n"),
            ("cg/mem/job/memory.limit_in_bytes", "7000\n"),
            ("cg/mem/other/memory.limit_in_bytes", "10\n"),
        ];
        assert_eq!(with_host(&files, &[], |host| host.cgroup_memory()), Some(7000));
    }

    #[test]
    fn the_default_is_half_of_the_tightest_limit() {
        let files = [("proc/meminfo", "MemFree: 1 kB\nMemAvailable:     524288 kB\n")];
        let budget = |variables: &[(&str, &str)], address_space| {
            with_host(&files, variables, |host| default_memory(host.memory_limits(address_space)))
        };
        #[cfg(target_os = "linux")]
        assert_eq!(budget(&[("SLURM_MEM_PER_NODE", "0")], None).unwrap(), (256 * MIB, "half of the available RAM"));
        assert_eq!(budget(&[("SLURM_MEM_PER_NODE", "100")], None).unwrap(), (50 * MIB, "half of Slurm's limit"));
        let per_cpu = [("SLURM_MEM_PER_CPU", "50"), ("SLURM_CPUS_PER_TASK", "4")];
        assert_eq!(budget(&per_cpu, None).unwrap().0, 100 * MIB);
        assert_eq!(budget(&per_cpu, Some(80 * MIB)).unwrap(), (40 * MIB, "half of ulimit -v"));
        assert_eq!(budget(&[], Some(20 * MIB)).unwrap().0, LEAST_MEMORY);
        assert_eq!(budget(&[], Some(10 * MIB)).unwrap_err().kind(), ErrorKind::Memory);
    }

    #[test]
    fn threads_follow_what_slurm_granted() {
        let granted = [("SLURM_CPUS_PER_TASK", "4")];
        assert_eq!(with_host(&[], &granted, |host| (host.threads(64), host.threads(2))), (4, 2));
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
