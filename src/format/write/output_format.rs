//! Choosing an output's format from the ending of its name.

use std::path::Path;

use super::compress::without_compression_ending;
use super::encoding::Encoding;
use super::numbered::Dialect;
use crate::error::{Error, Result};
use crate::format::layout::RecordLayout;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum OutputFormat {
    /// Text whose name asks for no delimiter. Edges get tabs.
    Text,
    Rows(Encoding),
    Spw,
    Numbered(Dialect),
    #[cfg(feature = "parquet")]
    Parquet,
}

impl OutputFormat {
    /// The format that the ending of `path` names.
    pub(super) fn of(path: &Path, record: Option<RecordLayout>, input_record: Option<RecordLayout>) -> Result<Self> {
        let plain = without_compression_ending(path);
        let ending = plain.extension().map(|ending| ending.to_string_lossy().to_ascii_lowercase());
        let problem = match (ending.as_deref(), record) {
            (None | Some("txt"), None) => return Ok(Self::Text),
            (Some("tsv"), None) => return Ok(Self::Rows(Encoding::Tsv)),
            (Some("csv"), None) => return Ok(Self::Rows(Encoding::Csv)),
            (Some("spw"), None) => return Ok(Self::Spw),
            (Some("mtx"), None) => return Ok(Self::Numbered(Dialect::Mtx)),
            (Some("gr"), None) => return Ok(Self::Numbered(Dialect::Dimacs)),
            #[cfg(feature = "parquet")]
            (Some("parquet"), _) => match record {
                _ if plain != path => "Parquet compresses its own pages; end the name with .parquet",
                Some(_) => "a Parquet file has no record layout; leave the layout out, or write .bin",
                None => return Ok(Self::Parquet),
            },
            (None | Some("bin"), _) => match record.or(input_record) {
                Some(layout) => return Ok(Self::Rows(Encoding::Raw(layout))),
                None => {
                    "raw records need a layout such as u32,u32,f32; give one with --record \
                     (--output-record if the input is text), or write .tsv or .csv"
                }
            },
            (Some("tsv" | "txt" | "csv" | "spw" | "mtx" | "gr"), Some(_)) => {
                "this format has no record layout; leave the layout out, or write .bin"
            }
            (Some(other), _) => &format!(
                "no output format has the ending .{other}; use .tsv, .txt, .csv, .mtx, .gr, .parquet, .spw or .bin"
            ),
        };
        Err(Error::usage(format_args!("{}: {problem}", path.display())))
    }

    /// Whether the format can hold any columns, and not only edges.
    pub(super) fn has_columns(self) -> bool {
        !matches!(self, Self::Rows(Encoding::Raw(_)) | Self::Spw | Self::Numbered(_))
    }

    pub(super) fn is_table(self) -> bool {
        matches!(self, Self::Text | Self::Rows(Encoding::Tsv | Encoding::Csv))
    }
}
