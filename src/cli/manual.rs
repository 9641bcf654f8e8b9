//! `spanwood completions` and `spanwood man`: both are made from the definitions that `--help` shows.

use std::io;

use clap::Command;
use clap_complete::Shell;
use clap_mangen::Man;

use super::files;
use crate::error::{Error, Result};

const EXIT_STATUS: &str = r#".SH "EXIT STATUS"
0 when done; 1 if a check found a fault; 2 for bad usage or input; 3 if the memory budget or a disk is too small,
or a read or write failed; 128+N after signal N.
"#;

fn print(bytes: &[u8]) -> Result<()> {
    files::print(&String::from_utf8_lossy(bytes))
}

pub(super) fn completions(mut program: Command, shell: Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut program, "spanwood", &mut script);
    print(&script)
}

pub(super) fn man(program: Command) -> Result<()> {
    print(&page(program.disable_help_subcommand(true)).map_err(|cause| Error::io("write the page", cause))?)
}

/// One page, with a section for each subcommand.
fn page(mut program: Command) -> io::Result<Vec<u8>> {
    program.build();
    let (mut page, main) = (Vec::new(), Man::new(program.clone()));
    main.render_title(&mut page)?;
    main.render_name_section(&mut page)?;
    main.render_synopsis_section(&mut page)?;
    for command in program.get_subcommands() {
        let (mut section, man) = (Vec::new(), Man::new(command.clone()));
        man.render_synopsis_section(&mut section)?;
        man.render_description_section(&mut section)?;
        man.render_options_section(&mut section)?;
        page.extend(format!(".SH \"SPANWOOD {}\"\n", command.get_name().to_uppercase()).bytes());
        page.extend(String::from_utf8_lossy(&section).replace("\n.SH ", "\n.SS ").bytes());
    }
    page.extend(EXIT_STATUS.bytes());
    Ok(page)
}
