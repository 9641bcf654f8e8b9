//! A pass over a workbook's parts that keeps none of them. It finds the memory that calamine will take, and checks
//! what calamine does not: the size and checksum of each part, and the length of each cell.

use std::io::{self, BufRead, BufReader, Read};

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::archive::Archive;
use crate::error::{Bytes, Error, Result, quoted};
use crate::format::read::unsupported::{XLSB, ZIP};

/// The most that the parts of one kind may unpack to.
const MOST_UNPACKED: u64 = 4 << 30;
/// The most XML that one cell, string or tag may take. Excel allows 32,767 characters in a cell.
const LONGEST_ELEMENT: u64 = 256 << 10;
const DEEPEST: usize = 64;
/// The decompressor, and the copies that are made of the longest cell.
const FIXED_MEMORY: usize = (256 << 10) + 6 * LONGEST_ELEMENT as usize;
/// What a shared string takes beside its text: the allocator's header and rounding.
const STRING_OVERHEAD: usize = 32;
/// More than calamine keeps for one style, sheet or name, in a list that has just doubled.
const RECORD_BYTES: usize = 1 << 10;
const RECORDS: [&str; 8] = ["xf", "font", "fill", "border", "numFmt", "sheet", "definedName", "Relationship"];

#[derive(Default)]
pub(super) struct Survey {
    /// The memory that reading the workbook takes.
    pub memory: usize,
    /// The writer has left it to a spreadsheet program to calculate the formulas.
    pub is_uncalculated: bool,
    /// The file names, in lower case, of the main part and of the sheets.
    workbooks: Vec<String>,
    sheets: Vec<String>,
    strings: usize,
    /// The number of shared strings that the file states, and calamine makes room for.
    stated_strings: usize,
    /// The most text in one style's font or number format, of which each style keeps a copy.
    longest_style_text: usize,
    styles: usize,
}

/// The last part of `path`, in lower case.
fn file_name(path: &str) -> String {
    path.rsplit(['/', '\\']).next().unwrap_or_default().to_ascii_lowercase()
}

/// Refuses a cell, row or range, such as `B2:D9`, whose numbers would overflow in calamine.
fn check_reference(reference: &str) -> io::Result<()> {
    let count = |cell: &str, test: fn(&u8) -> bool| cell.bytes().filter(test).count();
    match reference
        .split(':')
        .all(|cell| count(cell, u8::is_ascii_alphabetic) <= 3 && count(cell, u8::is_ascii_digit) <= 7)
    {
        true => Ok(()),
        false => Err(io::Error::other(format!("{} is beyond the end of a sheet", quoted(reference.as_bytes())))),
    }
}

impl Survey {
    /// Goes through the parts that stay in memory, which are all but the sheets.
    pub(super) fn of(archive: &Archive) -> Result<Self> {
        let mut survey = Self::default();
        survey.scan_parts(archive, &[".rels".to_owned()])?;
        match &survey.workbooks[..] {
            [] => return Err(Error::input(archive.name(), ZIP)),
            [name, ..] if name.ends_with(".bin") => return Err(Error::input(archive.name(), XLSB)),
            [name, ..] if ["document.xml", "presentation.xml"].contains(&name.as_str()) => {
                let message = "this is a Word or PowerPoint file, which is not read; copy its table into a workbook";
                return Err(Error::input(archive.name(), message));
            }
            _ => {}
        }
        let mut names = ["sharedstrings.xml", "styles.xml", "theme1.xml", "workbook.xml"].map(String::from).to_vec();
        names.extend(survey.workbooks.iter().cloned());
        names.extend(names.clone().into_iter().skip(3).map(|name| name + ".rels"));
        survey.scan_parts(archive, &names)?;
        // A list that is not sized in advance doubles as it grows.
        let places = if survey.stated_strings < survey.strings { 2 * survey.strings } else { survey.stated_strings };
        let copies = survey.styles.saturating_mul(2 * survey.longest_style_text);
        let rest = [places.saturating_mul(size_of::<String>()), copies, FIXED_MEMORY];
        survey.memory = rest.into_iter().fold(survey.memory, usize::saturating_add);
        Ok(survey)
    }

    pub(super) fn check_sheets(&self, archive: &Archive) -> Result<()> {
        Self::default().scan_parts(archive, &self.sheets)
    }

    /// Goes through each member that has one of the file `names`.
    fn scan_parts(&mut self, archive: &Archive, names: &[String]) -> Result<()> {
        let mut zip = archive.open()?;
        let mut unpacked = 0u64;
        for index in 0..zip.len() {
            let Some(Ok(path)) = zip.name_for_index(index) else { continue };
            let path = path.into_owned();
            self.memory += 256 + 2 * path.len();
            if !names.contains(&file_name(&path)) {
                continue;
            }
            let part = zip.by_index(index).map_err(|cause| archive.damaged(cause))?;
            let size = part.size();
            unpacked = unpacked.saturating_add(size);
            if unpacked > MOST_UNPACKED {
                let message = format!("the workbook unpacks to more than the limit of {}", Bytes(MOST_UNPACKED));
                return Err(Error::input(archive.name(), message).advise("save the sheet as CSV"));
            }
            let mut part = BufReader::new(part.take(size + 1));
            let scanned = self.scan(&mut part);
            if part.get_ref().limit() == 0 {
                return Err(archive.damaged(format_args!("{path} unpacks to more than its stated {size} bytes")));
            }
            scanned.map_err(|cause| archive.damaged(format_args!("{path}: {cause}")))?;
        }
        Ok(())
    }

    /// Reads `part` to its end, at which its checksum is compared.
    fn scan(&mut self, part: impl BufRead) -> io::Result<()> {
        let mut reader = Reader::from_reader(part.take(LONGEST_ELEMENT));
        reader.config_mut().expand_empty_elements = true;
        let mut buffer = Vec::new();
        // The depth of the outermost open element that calamine collects whole, and whether it then keeps the text.
        let (mut depth, mut collected, mut is_kept) = (0, None, false);
        let (mut is_shared_string, mut is_string_number) = (false, false);
        loop {
            buffer.clear();
            let event = reader.read_event_into(&mut buffer);
            if reader.get_ref().limit() == 0 {
                return Err(io::Error::other(format!("an element is longer than {}", Bytes(LONGEST_ELEMENT))));
            }
            match event.map_err(io::Error::other)? {
                Event::Eof => return Ok(()),
                Event::DocType(_) => return Err(io::Error::other("it has a DOCTYPE, whose entities are not expanded")),
                Event::Start(tag) if depth == DEEPEST || tag.name().as_ref().len() > 256 => {
                    return Err(io::Error::other("its elements are nested too deeply, or have too long names"));
                }
                Event::Start(tag) => {
                    depth += 1;
                    if collected.is_none() && ["c", "si", "definedName"].contains(&tag.local_name().as_ref()) {
                        (collected, is_kept) = (Some(depth), tag.local_name().as_ref() != "c");
                    }
                    if tag.local_name().as_ref() == "c" {
                        is_shared_string =
                            tag.try_get_attribute("t").is_ok_and(|kind| kind.is_some_and(|kind| kind.value == "s"));
                    }
                    is_string_number = is_shared_string && tag.local_name().as_ref() == "v";
                    self.count(&tag)?;
                }
                // Calamine would take the first string in its place.
                Event::Text(text) if is_string_number && text.parse::<u32>().is_err() => {
                    return Err(io::Error::other(format!("{} is not the number of a string", quoted(text.as_bytes()))));
                }
                Event::End(_) => {
                    is_string_number = false;
                    collected.take_if(|outermost| *outermost == depth);
                    depth -= 1;
                }
                // A string that is put together from pieces may have room to spare.
                text if collected.is_some() && is_kept => self.memory += text.len() * if depth > 3 { 2 } else { 1 },
                _ => {}
            }
            if collected.is_none() {
                reader.get_mut().set_limit(LONGEST_ELEMENT);
            }
        }
    }

    /// Takes note of the element that `tag` starts.
    fn count(&mut self, tag: &BytesStart<'_>) -> io::Result<()> {
        let attribute =
            |name: &str| tag.try_get_attribute(name).ok().flatten().map(|found| found.value).unwrap_or_default();
        let name = tag.local_name();
        match name.as_ref() {
            "v" => return Ok(()),
            "c" | "row" => return check_reference(&attribute("r")),
            "dimension" | "f" => return check_reference(&attribute("ref")),
            "si" => (self.strings, self.memory) = (self.strings + 1, self.memory + STRING_OVERHEAD),
            "sst" => self.stated_strings = self.stated_strings.max(attribute("uniqueCount").parse().unwrap_or(0)),
            "xf" => self.styles += 1,
            "name" | "family" | "numFmt" => self.longest_style_text = self.longest_style_text.max(tag.len()),
            "calcPr" => self.is_uncalculated |= ["1", "true"].contains(&&*attribute("fullCalcOnLoad")),
            "Relationship" => {
                let (kind, target) = (attribute("Type"), attribute("Target"));
                let is_main = kind.ends_with("/officeDocument");
                if self.workbooks.len() + self.sheets.len() > 4096
                    || (is_main || kind.ends_with("sheet")) && target.len() > 256
                {
                    return Err(io::Error::other("it lists too many parts, or too long names"));
                }
                let target = file_name(&quick_xml::escape::unescape(&target).map_err(io::Error::other)?);
                if is_main {
                    self.workbooks.push(target);
                } else if kind.ends_with("sheet") {
                    self.sheets.push(target);
                }
            }
            _ => {}
        }
        if RECORDS.contains(&name.as_ref()) {
            self.memory += RECORD_BYTES + 2 * tag.len();
        }
        Ok(())
    }
}
