//! Gives each row the name of its output file, and refuses the names that would do harm.

use std::collections::HashMap;
use std::fs;
use std::io;
use std::path::{Path, PathBuf, is_separator};

use super::table::UnitTable;
use super::template::Template;
use crate::base::{printable, words};
use crate::cli::failure::Failure;
use crate::command::write;

/// Windows also takes a name for a device if an extension follows it.
const WINDOWS_DEVICES: [&str; 4] = ["CON", "PRN", "AUX", "NUL"];

#[derive(Debug, thiserror::Error)]
enum OutputNameError {
    #[error("the cell is empty, and the name of the output needs it")]
    Empty,
    #[error(
        "{} cannot be part of a file's name, because of its {}",
        quoted(cell),
        quoted(character)
    )]
    Character { cell: String, character: String },
    #[error("{0} would lead to another directory")]
    OtherDirectory(String),
    #[error("{0} is not an ordinary file; with --each, -o names one file for each row")]
    NotFile(String),
    #[error("{0} is an input of this run; choose another name")]
    Input(String),
    #[error("{name} is also the output of row {row}{}; use a column that differs, or {{row}}", if *is_exact { "" } else { " on a disk that ignores letter case" })]
    Repeated { name: String, row: usize, is_exact: bool },
    #[error("{name} cannot be written: {}{}", words::cause(cause), if cause.kind() == io::ErrorKind::NotFound { "; create the directory" } else { "" })]
    Unwritable { name: String, cause: io::Error },
}

fn quoted(text: &str) -> String {
    printable::quoted(text.as_bytes())
}

/// Returns the output of each row. None of them is one of `inputs`.
pub fn outputs(
    template: &Template,
    table: &UnitTable,
    inputs: &[&Path],
) -> Result<Vec<PathBuf>, Failure> {
    let inputs: Vec<PathBuf> = inputs.iter().filter_map(|path| path.canonicalize().ok()).collect();
    let all_columns: Vec<usize> = template.columns().collect();
    let mut taken: HashMap<String, (usize, PathBuf)> = HashMap::new();
    let mut paths = Vec::new();
    for row in &table.rows {
        let failure = |columns: &[usize], error: OutputNameError| {
            Failure::Usage(format!("{}: {error}", table.place(row, columns)))
        };
        for &column in &all_columns {
            check_cell(&row.cells[column]).map_err(|error| failure(&[column], error))?;
        }
        let path = fill(template, &row.cells).map_err(|error| failure(&all_columns, error))?;
        let real = real_path(&path).map_err(|error| failure(&all_columns, error))?;
        let name = printable::path(&path);
        if inputs.contains(&real) {
            return Err(failure(&all_columns, OutputNameError::Input(name)));
        }
        let key = real.to_string_lossy().to_lowercase();
        if let Some((row, other)) = taken.insert(key, (row.number, real.clone())) {
            let is_exact = other == real;
            return Err(failure(&all_columns, OutputNameError::Repeated { name, row, is_exact }));
        }
        paths.push(path);
    }
    Ok(paths)
}

fn check_cell(cell: &str) -> Result<(), OutputNameError> {
    let forbidden = if cfg!(windows) { r#"/\:*?"<>|"# } else { r"/\" };
    match cell.chars().find(|&it| forbidden.contains(it) || printable::is_control(it)) {
        Some(it) => {
            Err(OutputNameError::Character { cell: cell.to_owned(), character: it.to_string() })
        }
        None if cell.is_empty() => Err(OutputNameError::Empty),
        None => Ok(()),
    }
}

/// Fills in the cells, which hold no separators. Together they must not make `.` or `..` either.
fn fill(template: &Template, cells: &[String]) -> Result<PathBuf, OutputNameError> {
    let name = template.fill(|index| cells[index].clone());
    let shape = template.fill(|_| "\0".to_owned());
    for (part, part_of_shape) in name.split(is_separator).zip(shape.split(is_separator)) {
        if part_of_shape.contains('\0') && part.trim_matches(['.', ' ']).is_empty() {
            return Err(OutputNameError::OtherDirectory(printable::line(&name)));
        }
    }
    Ok(name.into())
}

/// Returns the absolute path of the ordinary file that `path` is, or will be.
fn real_path(path: &Path) -> Result<PathBuf, OutputNameError> {
    let name = printable::path(path);
    let is_special = write::is_stream(path) || cfg!(windows) && is_windows_device(path);
    let Some(file_name) = path.file_name().filter(|_| !is_special) else {
        return Err(OutputNameError::NotFile(name));
    };
    match fs::symlink_metadata(path) {
        // A symbolic link could lead anywhere.
        Ok(metadata) if !metadata.is_file() => return Err(OutputNameError::NotFile(name)),
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => {
            return Err(OutputNameError::Unwritable { name, cause });
        }
        _ => {}
    }
    let directory = path.parent().filter(|parent| !parent.as_os_str().is_empty());
    match directory.unwrap_or(Path::new(".")).canonicalize() {
        Ok(directory) => Ok(path.canonicalize().unwrap_or_else(|_| directory.join(file_name))),
        Err(cause) => Err(OutputNameError::Unwritable { name, cause }),
    }
}

fn is_windows_device(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_uppercase();
    let stem = name.split('.').next().unwrap_or_default().trim_end();
    let is_port = matches!(
        stem.as_bytes(),
        [b'C', b'O', b'M', b'1'..=b'9'] | [b'L', b'P', b'T', b'1'..=b'9']
    );
    is_port || WINDOWS_DEVICES.contains(&stem)
}
