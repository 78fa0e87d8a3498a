//! Text with `{column}` in it.

/// The name that stands for the number of the row.
pub const ROW_NUMBER: &str = "row";

/// What the cells of a column are used as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Text,
    HexBytes,
    Integer,
    Float,
    Range,
    Other,
}

/// A column that some template names.
pub struct UsedColumn {
    /// The name as it was first typed.
    pub name: String,
    pub purposes: Vec<Purpose>,
}

/// The columns that a run uses. Templates and rows refer to them by their index here.
#[derive(Default)]
pub struct UsedColumns(pub Vec<UsedColumn>);

impl UsedColumns {
    fn index_of(&mut self, name: &str) -> usize {
        let known =
            self.0.iter().position(|known| known.name.to_lowercase() == name.to_lowercase());
        known.unwrap_or_else(|| {
            self.0.push(UsedColumn { name: name.to_owned(), purposes: Vec::new() });
            self.0.len() - 1
        })
    }

    pub fn add_purpose(&mut self, template: &Template, purpose: Purpose) {
        for index in template.columns() {
            self.0[index].purposes.push(purpose);
        }
    }
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "with --each, braces hold a column's name, as in {{serial}}; write {{{{ and }}}} for the braces themselves"
)]
pub struct StrayBrace;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TemplatePart {
    Literal(String),
    Column(usize),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Template(pub Vec<TemplatePart>);

impl Template {
    /// Parses `text`, and adds the columns that it names to `columns`.
    pub fn parse(mut text: &str, columns: &mut UsedColumns) -> Result<Template, StrayBrace> {
        let mut template = Template::default();
        while let Some(brace) = text.find(['{', '}']) {
            template.push_literal(&text[..brace]);
            text = &text[brace..];
            if text.starts_with("{{") || text.starts_with("}}") {
                template.push_literal(&text[..1]);
                text = &text[2..];
                continue;
            }
            let inside = text.strip_prefix('{').and_then(|rest| rest.split_once('}'));
            let (name, rest) = inside.ok_or(StrayBrace)?;
            if name.trim().is_empty() || name.contains(['{', '"']) {
                return Err(StrayBrace);
            }
            template.0.push(TemplatePart::Column(columns.index_of(name.trim())));
            text = rest;
        }
        template.push_literal(text);
        Ok(template)
    }

    fn push_literal(&mut self, text: &str) {
        match self.0.last_mut() {
            _ if text.is_empty() => {}
            Some(TemplatePart::Literal(last)) => last.push_str(text),
            _ => self.0.push(TemplatePart::Literal(text.to_owned())),
        }
    }

    /// Returns the text before the first column.
    pub fn start(&self) -> &str {
        match self.0.first() {
            Some(TemplatePart::Literal(text)) => text,
            _ => "",
        }
    }

    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.0.iter().filter_map(|part| match part {
            TemplatePart::Column(index) => Some(*index),
            TemplatePart::Literal(_) => None,
        })
    }

    pub fn has_columns(&self) -> bool {
        self.columns().next().is_some()
    }

    /// Returns the text with `cell(index)` in the place of each column.
    pub fn fill(&self, cell: impl Fn(usize) -> String) -> String {
        let text_of = |part: &TemplatePart| match part {
            TemplatePart::Literal(text) => text.clone(),
            TemplatePart::Column(index) => cell(*index),
        };
        self.0.iter().map(text_of).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_are_filled_once_and_doubled_braces_stay() {
        let mut columns = UsedColumns::default();
        let template =
            Template::parse("{{{Serial No}}}-{mac}-{ serial no }", &mut columns).unwrap();
        assert_eq!(columns.0.len(), 2);
        assert_eq!(template.fill(|index| ["{mac}", "x"][index].to_owned()), "{{mac}}-x-{mac}");
    }

    #[test]
    fn a_brace_that_names_no_column_is_an_error() {
        for text in ["{", "}", "{}", "{a", "{a}}", "{a{b}}", r#"{"id":1}"#] {
            assert_eq!(
                Template::parse(text, &mut UsedColumns::default()),
                Err(StrayBrace),
                "{text}"
            );
        }
    }
}
