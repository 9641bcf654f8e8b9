//! One run of a comparison, in a child process so that its peak memory can be measured alone.
//!
//! The child gets the whole command line again, with `--trial` added. The child prints a digest of its forest and then
//! its report. The forest is stored nowhere, so there is nothing to clean up.

use std::ffi::OsString;
use std::fmt::Display;
use std::hash::{BuildHasher, Hash, Hasher};
use std::io;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::cli::{files, status};
use crate::error::{Error, ErrorKind, Result};
use crate::{Input, Kernel, Options, Output, Strategy};

const WARNING: &str = "spanwood: warning: ";

/// What sets one run apart from the others.
#[derive(Clone, Copy, Debug, Serialize)]
pub(super) struct RunSpec {
    pub strategy: Strategy,
    pub kernel: Kernel,
    #[serde(rename = "memory_budget_bytes")]
    pub memory: u64,
}

impl FromStr for RunSpec {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let malformed = || Error::usage("give STRATEGY,KERNEL,BYTES");
        let [strategy, kernel, memory] = text.split(',').collect::<Vec<_>>()[..] else { return Err(malformed()) };
        let memory = memory.parse().map_err(|_| malformed())?;
        Ok(Self { strategy: strategy.parse()?, kernel: kernel.parse()?, memory })
    }
}

impl RunSpec {
    /// Solves `input`, and prints the digest and the report for the parent to read.
    pub(super) fn run_as_child(self, input: Input<'_>, options: Options) -> Result<()> {
        // A long run must not outlive a parent that was killed. On other systems, only a terminal's signal ends both.
        #[cfg(target_os = "linux")]
        let _ = rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::KILL));
        let options = Options { strategy: self.strategy, kernel: self.kernel, memory: Some(self.memory), ..options };
        let mut digest = foldhash::quality::FixedState::default().build_hasher();
        let output = Output::visit(|edge| {
            (edge.source, edge.target, edge.weight.bits()).hash(&mut digest);
            Ok(())
        });
        let report = crate::solve(input, output, &options)?;
        options.monitor.take_warnings().iter().for_each(|warning| say!("{WARNING}{warning}"));
        let mut answer = files::create(Path::new("-"))?;
        answer.write(format!("{:016x}\n", digest.finish()).as_bytes())?;
        files::write_json(answer, &report)
    }
}

/// The parts of a report that are shown.
#[derive(Deserialize)]
pub(super) struct Figures {
    pub vertices: u64,
    pub input_edges: u64,
    pub forest_edges: u64,
    pub total_weight: Box<RawValue>,
    pub kernel: Option<String>,
    pub threads: u64,
    pub peak_memory_bytes: u64,
    pub seconds: f64,
    pub io: Io,
    pub phases: Vec<Phase>,
}

#[derive(Deserialize)]
pub(super) struct Io {
    pub input_read_bytes: u64,
    pub scratch_read_bytes: u64,
    pub scratch_written_bytes: u64,
    pub peak_scratch_bytes: u64,
}

#[derive(Deserialize)]
pub(super) struct Phase {
    pub vertices: u64,
    pub edges: u64,
    pub read_bytes: u64,
}

impl Figures {
    pub(super) fn read_bytes(&self) -> u64 {
        self.io.input_read_bytes + self.io.scratch_read_bytes
    }

    pub(super) fn io_bytes(&self) -> u64 {
        self.read_bytes() + self.io.scratch_written_bytes
    }

    /// The phases that read from the input or from scratch space.
    pub(super) fn passes(&self) -> usize {
        self.phases.iter().filter(|phase| phase.read_bytes > 0).count()
    }

    /// For each pass, the last phase before the next pass. Its counts include the work in memory that followed.
    pub(super) fn after_passes(&self) -> impl Iterator<Item = &Phase> {
        self.phases.chunk_by(|_, next| next.read_bytes == 0).filter_map(<[Phase]>::last)
    }
}

/// A run that finished.
pub(super) struct Measured {
    pub digest: String,
    pub report: Box<RawValue>,
    pub figures: Figures,
    pub warnings: Vec<String>,
}

/// Starts child processes.
pub(super) struct Launcher<'a> {
    program: OsString,
    /// The arguments that come before the subcommand, if `program` is an interpreter.
    leading: &'a [OsString],
    /// The arguments that the user gave after `compare`.
    options: &'a [OsString],
}

impl<'a> Launcher<'a> {
    /// `restart` is as for [`run`](crate::cli::run), and `args` is the command line of `compare`.
    pub(super) fn new(restart: &'a [OsString], args: &'a [OsString]) -> Result<Self> {
        let (program, leading) = match restart.split_first() {
            Some((program, leading)) => (program.clone(), leading),
            None => (std::env::current_exe().map_err(|cause| Error::io("find this program", cause))?.into(), restart),
        };
        Ok(Self { program, leading, options: &args[2..] })
    }

    /// Runs `spec` in a child, and waits for it. The inner error is the reason to skip a run that lacked memory or
    /// disk, or was killed. The outer error ends the comparison.
    pub(super) fn launch(&self, spec: RunSpec) -> Result<Result<Measured, String>> {
        let RunSpec { strategy, kernel, memory } = spec;
        let mut command = Command::new(&self.program);
        command.args(self.leading).args(["compare", &format!("--trial={strategy},{kernel},{memory}")]);
        // An input can be named /dev/stdin and yet be a file.
        let output = command.args(self.options).stdin(Stdio::inherit()).output();
        let output = output.map_err(|cause| Error::io(format_args!("start {}", self.program.display()), cause))?;
        let out = String::from_utf8_lossy(&output.stdout);
        let err = String::from_utf8_lossy(&output.stderr);
        let error_message = err.lines().find_map(|line| line.strip_prefix("spanwood: error: "));
        let failure = |cause: &dyn Display| {
            let action = format!("measure --strategy {strategy} with --kernel {kernel}");
            Error::io(action, io::Error::other(format!("{cause} {}", err.trim())))
        };
        match (output.status.code().map(|code| code as u8), error_message) {
            (Some(status::SUCCESS), _) => {}
            (Some(status::BAD_USAGE_OR_INPUT), Some(message)) => return Err(Error::new(ErrorKind::Input, message)),
            (Some(status::RESOURCE_FAILURE), Some(message)) => return Ok(Err(message.to_owned())),
            _ if output.status.signal() == Some(libc::SIGKILL) => {
                return Ok(Err("it was killed, perhaps because the machine ran out of memory".to_owned()));
            }
            _ => return Err(failure(&output.status)),
        }
        let (digest, json) = out.split_once('\n').unwrap_or_default();
        Ok(Ok(Measured {
            digest: digest.to_owned(),
            report: serde_json::from_str(json).map_err(|cause| failure(&cause))?,
            figures: serde_json::from_str(json).map_err(|cause| failure(&cause))?,
            warnings: err.lines().filter_map(|line| line.strip_prefix(WARNING)).map(str::to_owned).collect(),
        }))
    }
}
