//! The files that a command writes: checking that they overwrite no input, and writing text and JSON to them.

use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::format::folder::is_hidden;
use crate::format::write::Target;

/// Whether `path` is `-`, which stands for standard input or standard output.
pub(super) fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

pub(super) fn is_terminal(output: &Path) -> bool {
    is_standard_stream(output) && io::stdout().is_terminal()
}

/// Opens a file that is written whole or not at all. `-` is standard output.
pub(super) fn create(path: &Path) -> Result<Target> {
    Target::file_or_stdout(path)
}

pub(super) fn write_text(mut target: Target, text: &str) -> Result<()> {
    target.write(text.as_bytes())?;
    target.commit()
}

pub(super) fn print(text: &str) -> Result<()> {
    write_text(Target::stdout()?, text)
}

pub(super) fn write_json(target: Target, value: &impl serde::Serialize) -> Result<()> {
    let json = serde_json::to_string_pretty(value).map_err(|cause| Error::io("encode the report", cause.into()))?;
    write_text(target, &(json + "\n"))
}

/// A file that a command will write.
#[derive(Clone, Copy, Debug)]
pub struct OutputPath<'a> {
    /// What the file will hold, as messages call it: "forest", "report" and so on.
    pub content: &'a str,
    /// Where the file goes. `-` is standard output.
    pub path: &'a Path,
}

/// Refuses an output that would overwrite an input or another output, even through a link or another name.
pub fn check_outputs(inputs: &[PathBuf], outputs: &[OutputPath<'_>]) -> Result<()> {
    for (i, &OutputPath { content, path }) in outputs.iter().enumerate() {
        let name = if is_standard_stream(path) { "standard output".into() } else { path.to_string_lossy() };
        if let Some(OutputPath { content: other, .. }) = outputs[..i].iter().find(|other| same_output(other.path, path))
        {
            return Err(Error::usage(format_args!(
                "{name} would get both the {other} and the {content}; name two files"
            )));
        }
        let Some(written) = metadata(path, io::stdout().as_fd()).filter(Metadata::is_file) else { continue };
        if inputs.iter().any(|input| would_read(input, &written, FOLDER_DEPTH)) {
            return Err(Error::usage(format_args!("{name} is also an input; write the {content} somewhere else")));
        }
    }
    Ok(())
}

/// How deep input folders are searched. Real data sets are shallower, and the limit ends a loop of symbolic links.
const FOLDER_DEPTH: u32 = 8;

/// Whether `input` is `file`, or a folder from which `file` would be read.
fn would_read(input: &Path, file: &Metadata, depth: u32) -> bool {
    match metadata(input, io::stdin().as_fd()) {
        Some(found) if found.is_dir() && depth > 0 => {
            let mut entries = fs::read_dir(input).into_iter().flatten().flatten();
            entries.any(|entry| !is_hidden(&entry.file_name()) && would_read(&entry.path(), file, depth - 1))
        }
        found => found.is_some_and(|found| same_file(&found, file)),
    }
}

/// Whether two outputs are one file. Neither needs to exist yet.
fn same_output(a: &Path, b: &Path) -> bool {
    let resolved = |path: &Path| {
        let path = std::path::absolute(path).ok()?;
        Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
    };
    match (metadata(a, io::stdout().as_fd()), metadata(b, io::stdout().as_fd())) {
        _ if is_standard_stream(a) && is_standard_stream(b) => true,
        (Some(a), Some(b)) => a.is_file() && same_file(&a, &b),
        _ => resolved(a).is_some_and(|a| Some(a) == resolved(b)),
    }
}

fn same_file(a: &Metadata, b: &Metadata) -> bool {
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

/// The metadata of `path`, or of the descriptor `standard` if `path` is `-`.
fn metadata(path: &Path, standard: BorrowedFd<'_>) -> Option<Metadata> {
    if is_standard_stream(path) { File::from(standard.try_clone_to_owned().ok()?).metadata() } else { path.metadata() }
        .ok()
}
