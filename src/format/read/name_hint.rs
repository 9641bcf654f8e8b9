//! What a file's name suggests about its format.

/// Whether a file's name ends as the names of some format's files do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum NameHint {
    Matches,
    None,
}

impl NameHint {
    /// Compares the ending of `file` with `endings`, after removing the ending of any compressor.
    pub(super) fn of(file: &str, endings: &[&str]) -> Self {
        let mut parts = file.rsplit('.').skip_while(|ending| ["gz", "zst", "bz2", "xz"].contains(ending));
        let matches = parts.next().is_some_and(|found| endings.iter().any(|ending| found.eq_ignore_ascii_case(ending)));
        if matches && parts.next().is_some() { Self::Matches } else { Self::None }
    }
}
