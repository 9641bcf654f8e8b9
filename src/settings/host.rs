//! The limits that the machine, its cgroups, Slurm and `ulimit` set on this process.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use rustix::process::{Resource, getrlimit};

/// A limit on memory. If a Slurm job has several tasks on the node, this is one task's share.
#[derive(Clone, Debug)]
pub struct MemoryLimit {
    /// The size of the limit.
    pub bytes: u64,
    /// What the limit applies to: `process`, `machine`, or one cgroup or Slurm job. Processes of one machine and one
    /// Slurm task share a limit if they have the same scope, and that is not `process`.
    pub scope: String,
    /// The name of a budget that is drawn from the limit.
    pub(super) source: &'static str,
}

/// All limits on the memory of this process.
pub fn memory_limits() -> Vec<MemoryLimit> {
    Host::this().memory_limits()
}

/// The files and variables that describe the machine.
pub(super) struct Host<'a> {
    root: &'a Path,
    variable: &'a dyn Fn(&str) -> Option<String>,
    /// `ulimit -v`.
    address_space: Option<u64>,
    /// `ulimit -d`, which since Linux 4.7 caps all private writable mappings.
    data_size: Option<u64>,
}

impl Host<'_> {
    pub(super) fn this() -> Self {
        Self {
            root: Path::new("/"),
            variable: &|name| std::env::var(name).ok(),
            address_space: getrlimit(Resource::As).current,
            data_size: getrlimit(Resource::Data).current,
        }
    }

    pub(super) fn memory_limits(&self) -> Vec<MemoryLimit> {
        let limit = |bytes: Option<u64>, scope: &str, source| {
            bytes.map(|bytes| MemoryLimit { bytes, scope: scope.to_owned(), source })
        };
        let mut limits = Vec::from_iter(limit(self.available_ram(), "machine", "half of the available RAM"));
        limits.extend(self.cgroup_limits());
        let tasks = self.tasks_on_node();
        limits.iter_mut().for_each(|shared| shared.bytes /= tasks);
        let job = format!("Slurm job {}", self.number("SLURM_JOB_ID").unwrap_or(0));
        limits.extend(limit(self.slurm_memory(), &job, "half of Slurm's limit"));
        limits.extend(limit(self.address_space, "process", "half of ulimit -v"));
        limits.extend(limit(self.data_size, "process", "half of ulimit -d"));
        // A program that calls the library may have used much of the other half already. Buffers map up to a
        // quarter more than the budget, which leaves a quarter of the room for stacks.
        let left = self.room_for_mappings().map(|room| room.saturating_add(room / 5));
        limits.extend(limit(left, "process", "three fifths of what ulimit leaves"));
        limits
    }

    /// How many more bytes this process may map, if `ulimit` caps that.
    pub(super) fn room_for_mappings(&self) -> Option<u64> {
        let used = |key| kibibytes(&self.root.join("proc/self/status"), key).unwrap_or(0);
        let limits = [(self.address_space, "VmSize:"), (self.data_size, "VmData:")];
        limits.into_iter().filter_map(|(limit, key)| Some(limit?.saturating_sub(used(key)))).min()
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

    /// The limits of the process's own cgroup and its ancestors, in version 1 or 2.
    fn cgroup_limits(&self) -> Vec<MemoryLimit> {
        let read = |path| String::from_utf8_lossy(&fs::read(self.root.join(path)).unwrap_or_default()).into_owned();
        let (groups, mounts) = (read("proc/self/cgroup"), read("proc/self/mountinfo"));
        let has_memory = |list: &str| list.split(',').any(|name| name == "memory");
        let limits_under = |mount: &str| {
            // proc_pid_mountinfo(5): ID PARENT DEVICE ROOT POINT OPTIONS... - TYPE SOURCE OPTIONS
            let (place, kind) = mount.split_once(" - ")?;
            let (mut place, mut kind) = (place.split(' ').skip(3), kind.split(' '));
            let unified = match (kind.next()?, kind.nth(1)?) {
                ("cgroup2", _) => true,
                ("cgroup", options) if has_memory(options) => false,
                _ => return None,
            };
            let (top, point) = (place.next()?, self.root.join(place.next()?.trim_start_matches('/')));
            let own = groups.lines().find_map(|line| {
                let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
                (if unified { controllers.is_empty() } else { has_memory(controllers) }).then_some(path)
            })?;
            // A container may see only its own part of the tree, under another name.
            let below = Path::new(own).strip_prefix(top).unwrap_or(Path::new(""));
            Some(below.ancestors().filter_map(|group| cgroup_limit(&point.join(group))).collect::<Vec<_>>())
        };
        mounts.lines().filter_map(limits_under).flatten().collect()
    }

    /// One task's memory. Slurm gives mebibytes, and 0 for all of the node's memory.
    fn slurm_memory(&self) -> Option<u64> {
        let bytes = |name| Some(self.number(name)?.saturating_mul(1 << 20));
        let per_cpu = || {
            let shared = || Some((self.number("SLURM_CPUS_ON_NODE")? / self.tasks_on_node()).max(1));
            let cpus = self.number("SLURM_CPUS_PER_TASK").or_else(shared);
            Some(bytes("SLURM_MEM_PER_CPU")?.saturating_mul(cpus.unwrap_or(1)))
        };
        bytes("SLURM_MEM_PER_NODE").map(|node| node / self.tasks_on_node()).or_else(per_cpu)
    }

    /// How many tasks the Slurm step, or else the job, has on this node. Each may be a run of its own.
    fn tasks_on_node(&self) -> u64 {
        let spread = || Some(self.number("SLURM_NTASKS")?.div_ceil(self.number("SLURM_JOB_NUM_NODES").unwrap_or(1)));
        (["SLURM_STEP_TASKS_PER_NODE", "SLURM_TASKS_PER_NODE"].iter().find_map(|name| self.own_entry(name)))
            .or_else(|| self.number("SLURM_NTASKS_PER_NODE"))
            .or_else(spread)
            .unwrap_or(1)
    }

    /// This node's entry in a list such as `2(x3),1`, which stands for 2, 2, 2 and 1.
    fn own_entry(&self, name: &str) -> Option<u64> {
        let mut nodes_before = self.number("SLURM_NODEID").unwrap_or(0);
        for run in (self.variable)(name)?.trim().split(',') {
            let (entry, nodes) = run.strip_suffix(')').and_then(|run| run.split_once("(x")).unwrap_or((run, "1"));
            match nodes_before.checked_sub(nodes.parse().ok()?) {
                Some(left) => nodes_before = left,
                None => return entry.parse().ok().filter(|&entry| entry > 0),
            }
        }
        None
    }

    /// Slurm does not always confine a job to the CPUs that it granted. The tasks that `srun` starts share the node's.
    pub(super) fn threads(&self, usable: usize) -> usize {
        let tasks = self.own_entry("SLURM_STEP_TASKS_PER_NODE").unwrap_or(1);
        let shared = || Some((self.number("SLURM_CPUS_ON_NODE")? / tasks).max(1));
        self.number("SLURM_CPUS_PER_TASK").or_else(shared).map_or(usable, |granted| usable.min(granted as usize))
    }

    fn number(&self, name: &str) -> Option<u64> {
        (self.variable)(name)?.trim().parse().ok().filter(|&number| number > 0)
    }
}

/// The limit of the cgroup in `folder`. Version 1 also tells that of the ancestors, which a container may not see.
fn cgroup_limit(folder: &Path) -> Option<MemoryLimit> {
    let read = |file: &str| fs::read_to_string(folder.join(file)).ok();
    let own = ["memory.max", "memory.high", "memory.limit_in_bytes"].map(read);
    let inherited = read("memory.stat")
        .and_then(|stat| stat.lines().find_map(|line| line.strip_prefix("hierarchical_memory_limit ")).map(Into::into));
    let bytes = own.into_iter().chain([inherited]).filter_map(|text| text?.trim().parse().ok()).min()?;
    let scope = format!("cgroup {}", folder.metadata().ok()?.ino());
    Some(MemoryLimit { bytes, scope, source: "half of the cgroup's limit" })
}

/// In bytes, the figure on a line such as `MemFree:  1024 kB`.
pub(super) fn kibibytes(file: &Path, key: &str) -> Option<u64> {
    let text = fs::read_to_string(file).ok()?;
    let figure = text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?;
    figure.parse::<u64>().ok()?.checked_mul(1024)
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
        ask(Host { root: root.path(), variable: &variable, address_space: None, data_size: None })
    }

    fn tightest(host: Host<'_>) -> Option<u64> {
        host.memory_limits().iter().map(|limit| limit.bytes).min()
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
        assert_eq!(with_host(&files, &[], tightest), Some(5000));
        assert_eq!(with_host(&files[..3], &[], tightest), None);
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
        assert_eq!(with_host(&files, &[], tightest), Some(7000));
    }

    #[test]
    fn a_hidden_parent_limits_a_version_1_cgroup() {
        let files = [
            ("proc/self/cgroup", "4:memory:/task/box\n"),
            ("proc/self/mountinfo", "32 1 0:28 /task/box /cg rw - cgroup cgroup rw,memory\n"),
            ("cg/memory.limit_in_bytes", "9223372036854771712\n"),
            ("cg/memory.stat", "cache 12\nhierarchical_memory_limit 6000\nhierarchical_memsw_limit 90\n"),
        ];
        assert_eq!(with_host(&files, &[], tightest), Some(6000));
        assert_eq!(with_host(&files, &[("SLURM_TASKS_PER_NODE", "3")], tightest), Some(2000));
    }

    #[test]
    fn slurms_tasks_share_the_memory_of_their_node() {
        let (node, cpu) = (("SLURM_MEM_PER_NODE", "120"), ("SLURM_MEM_PER_CPU", "50"));
        let uneven = ("SLURM_TASKS_PER_NODE", "4(x2),3,2(x5)");
        let cases: [(&[_], u64); 11] = [
            (&[node], 120),
            (&[node, uneven], 30),
            (&[node, uneven, ("SLURM_NODEID", "1")], 30),
            (&[node, uneven, ("SLURM_NODEID", "2")], 40),
            (&[node, uneven, ("SLURM_NODEID", "7")], 60),
            (&[node, uneven, ("SLURM_STEP_TASKS_PER_NODE", "1")], 120),
            (&[node, ("SLURM_TASKS_PER_NODE", "?"), ("SLURM_NTASKS_PER_NODE", "6")], 20),
            (&[node, ("SLURM_NTASKS", "7"), ("SLURM_JOB_NUM_NODES", "2")], 30),
            (&[cpu, uneven, ("SLURM_CPUS_PER_TASK", "4")], 200),
            (&[cpu, uneven, ("SLURM_CPUS_ON_NODE", "8")], 100),
            (&[cpu, ("SLURM_CPUS_ON_NODE", "8")], 400),
        ];
        for (variables, mebibytes) in cases {
            assert_eq!(with_host(&[], variables, |host| host.slurm_memory()), Some(mebibytes * MIB), "{variables:?}");
        }
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn a_job_that_has_the_whole_node_has_its_available_ram() {
        let files = [("proc/meminfo", "MemFree: 1 kB\nMemAvailable:     524288 kB\n")];
        assert_eq!(with_host(&files, &[("SLURM_MEM_PER_NODE", "0")], tightest), Some(512 * MIB));
    }

    #[test]
    fn both_limits_on_mappings_count() {
        with_host(&[("proc/self/status", "VmSize: 30720 kB\nVmData: 2048 kB\n")], &[], |host| {
            assert_eq!(host.room_for_mappings(), None);
            let host = Host { address_space: Some(100 * MIB), data_size: Some(90 * MIB), ..host };
            assert_eq!(host.room_for_mappings(), Some(70 * MIB));
            assert_eq!(tightest(Host { address_space: None, ..host }), Some(90 * MIB));
            assert_eq!(tightest(Host { address_space: Some(50 * MIB), ..host }), Some(24 * MIB));
        });
    }

    #[test]
    fn threads_follow_what_slurm_granted() {
        let granted = [("SLURM_CPUS_PER_TASK", "4")];
        assert_eq!(with_host(&[], &granted, |host| (host.threads(64), host.threads(2))), (4, 2));
        let step = [("SLURM_CPUS_ON_NODE", "8"), ("SLURM_TASKS_PER_NODE", "4"), ("SLURM_STEP_TASKS_PER_NODE", "4")];
        assert_eq!(with_host(&[], &step, |host| host.threads(64)), 2);
        assert_eq!(with_host(&[], &step[..2], |host| host.threads(64)), 8);
    }
}
