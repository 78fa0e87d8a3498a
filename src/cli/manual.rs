//! `ihxedit completions` and `ihxedit man`.

use std::io::{self, Write};

use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};

use super::failure::{Failure, Verdict};
use crate::editor::help;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  ihxedit completions bash > ihxedit.bash")]
pub struct CompletionsArguments {
    /// The shell that the script is for
    shell: clap_complete::Shell,
}

#[derive(clap::Args)]
#[command(after_help = "Example:\n  ihxedit man > ihxedit.1")]
pub struct ManArguments {}

pub fn completions(
    arguments: &CompletionsArguments,
    command: clap::Command,
) -> Result<Verdict, Failure> {
    let mut command = offer_chips(command);
    // The generator panics on a closed pipe, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut command, "ihxedit", &mut script);
    // The shell asks for the names when it needs them, as there are thousands.
    let list_chips = match arguments.shell {
        clap_complete::Shell::Fish => "(ihxedit chips --names)",
        _ => "$(ihxedit chips --names)",
    };
    let script = String::from_utf8_lossy(&script).replace(CHIP_NAMES, list_chips);
    io::stdout().write_all(script.as_bytes())?;
    Ok(Verdict::Clean)
}

/// Marks the places in a completion script where the names of the chips go.
const CHIP_NAMES: &str = "CHIP_NAMES";

/// Makes [`CHIP_NAMES`] the one value of every `--chip`.
fn offer_chips(command: clap::Command) -> clap::Command {
    let offer = |argument: clap::Arg| match argument.get_long() {
        Some("chip") => argument.value_parser([CHIP_NAMES]),
        _ => argument,
    };
    command.mut_args(offer).mut_subcommands(offer_chips)
}

/// Prints one page that covers all subcommands, so that there is only one file to install.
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
        let man = Man::new(subcommand.clone());
        let mut section = Vec::new();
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
    for command in help::command_groups().into_iter().flat_map(|(_, group)| group) {
        let options: String =
            command.options.iter().map(|(usage, _)| format!(" [{usage}]")).collect();
        commands
            .control("TP", [])
            .text([bold(command.usage + &options)])
            .text([roman(command.about)]);
    }
    commands.to_writer(&mut page)?;
    io::stdout().write_all(&page)?;
    Ok(Verdict::Clean)
}

/// Appends `text` with its line breaks and indentation kept.
fn verbatim<'a>(text: Option<&clap::builder::StyledStr>, roff: &'a mut Roff) -> &'a mut Roff {
    roff.control("nf", [])
        .text([roman(text.map(ToString::to_string).unwrap_or_default())])
        .control("fi", [])
}
