//! Counts of the bytes that pass through read and write calls.

use std::io;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use parking_lot::Mutex;

/// Bytes moved by a run. Each figure is counted at the system call.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct IoCounts {
    /// Read from the inputs. A second pass counts again.
    pub input_read_bytes: u64,
    /// Read from scratch space.
    pub scratch_read_bytes: u64,
    /// Written to scratch space.
    pub scratch_written_bytes: u64,
    /// Written to the output.
    pub output_written_bytes: u64,
    /// The most scratch space held at one time.
    pub peak_scratch_bytes: u64,
}

#[derive(Debug, Default)]
pub(crate) struct Counter(AtomicU64);

impl Counter {
    pub(crate) fn add(&self, bytes: usize) {
        self.0.fetch_add(bytes as u64, Relaxed);
    }

    pub(crate) fn raise_to(&self, bytes: u64) {
        self.0.fetch_max(bytes, Relaxed);
    }

    pub(crate) fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

/// All that has come through pipes. A checkpoint knows a pipe by this, as it knows a file by its name and times.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct PipedInput {
    pub bytes: u64,
    pub crc32: u32,
}

/// The live counters behind [`IoCounts`].
#[derive(Debug, Default)]
pub(crate) struct Meter {
    pub input_read: Counter,
    pub scratch_read: Counter,
    pub scratch_written: Counter,
    pub output_written: Counter,
    pub peak_scratch: Counter,
    /// The length and running checksum of what has come through pipes.
    piped: Mutex<(u64, crc32fast::Hasher)>,
    #[cfg(test)]
    pub faults: super::faults::Faults,
}

impl Meter {
    /// Comes before each read, write and sync, so that tests can make any one of them fail.
    #[inline]
    pub(crate) fn operation(&self) -> io::Result<()> {
        #[cfg(test)]
        self.faults.operation()?;
        Ok(())
    }

    pub(super) fn add_piped(&self, bytes: &[u8]) {
        let (len, hasher) = &mut *self.piped.lock();
        *len += bytes.len() as u64;
        hasher.update(bytes);
    }

    pub(crate) fn piped(&self) -> PipedInput {
        let (bytes, hasher) = self.piped.lock().clone();
        PipedInput { bytes, crc32: hasher.finalize() }
    }

    pub(crate) fn counts(&self) -> IoCounts {
        IoCounts {
            input_read_bytes: self.input_read.get(),
            scratch_read_bytes: self.scratch_read.get(),
            scratch_written_bytes: self.scratch_written.get(),
            output_written_bytes: self.output_written.get(),
            peak_scratch_bytes: self.peak_scratch.get(),
        }
    }
}
