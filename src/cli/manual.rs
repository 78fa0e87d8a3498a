//! `ihxedit completions` and `ihxedit man`.

use std::io::{self, Write};

use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};

use super::failure::{Failure, Verdict};
use crate::editor::help;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  ihxedit completions bash > ihxedit.bash")]
pub struct CompletionsArguments {
    /// The shell to write for
    shell: clap_complete::Shell,
}

#[derive(clap::Args)]
#[command(after_help = "Example:\n  ihxedit man > ihxedit.1")]
pub struct ManArguments {}

pub fn completions(
    arguments: &CompletionsArguments,
    mut command: clap::Command,
) -> Result<Verdict, Failure> {
    // The generator panics on a closed pipe, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut command, "ihxedit", &mut script);
    io::stdout().write_all(&script)?;
    Ok(Verdict::Clean)
}

/// One page with all the subcommands in it, so that one file is all there is to install.
pub fn man(command: clap::Command) -> Result<Verdict, Failure> {
    let mut command = command.disable_help_subcommand(true);
    command.build();
    let mut page = Vec::new();
    let main = Man::new(command.clone());
    main.render_title(&mut page)?;
    main.render_name_section(&mut page)?;
    main.render_synopsis_section(&mut page)?;
    main.render_options_section(&mut page)?;
    verbatim(command.get_after_help(), Roff::new().control("SH", ["USAGE"]))
        .to_writer(&mut page)?;
    for subcommand in command.get_subcommands() {
        let (man, mut section) = (Man::new(subcommand.clone()), Vec::new());
        man.render_synopsis_section(&mut section)?;
        man.render_options_section(&mut section)?;
        let about = subcommand.get_about().map(ToString::to_string).unwrap_or_default();
        Roff::new()
            .control("SH", [format!("IHXEDIT {}", subcommand.get_name().to_uppercase()).as_str()])
            .text([roman(about)])
            .to_writer(&mut page)?;
        page.extend(String::from_utf8_lossy(&section).replace(".SH ", ".SS ").as_bytes());
        verbatim(subcommand.get_after_help(), Roff::new().control("PP", []))
            .to_writer(&mut page)?;
    }
    let mut commands = Roff::new();
    commands.control("SH", ["COMMANDS"]).text([roman(
        "These are typed after : in the editor. Those that change the image also work in patch -e.",
    )]);
    for command in help::commands() {
        commands.control("TP", []).text([bold(command.usage)]).text([roman(command.about)]);
    }
    commands.to_writer(&mut page)?;
    io::stdout().write_all(&page)?;
    Ok(Verdict::Clean)
}

fn verbatim<'a>(text: Option<&clap::builder::StyledStr>, roff: &'a mut Roff) -> &'a mut Roff {
    roff.control("nf", [])
        .text([roman(text.map(ToString::to_string).unwrap_or_default())])
        .control("fi", [])
}
