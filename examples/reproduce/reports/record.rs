//! The lines of the published CSV files.

use super::{Result, path};

/// One line, with the heading of each field.
#[derive(Clone)]
pub struct Record {
    pub file: &'static str,
    pub line: usize,
    /// How many lines of the same table stand before it.
    pub place: usize,
    pub fields: Vec<(String, String)>,
}

impl Record {
    pub fn read(file: &'static str) -> Result<Vec<Self>> {
        let path = path("published", file, "csv");
        let named = |error: csv::Error| format!("{}: {error}", path.display());
        let mut reader = csv::Reader::from_path(&path).map_err(named)?;
        let headings = reader.headers().map_err(named)?.clone();
        let mut records: Vec<Self> = Vec::new();
        for (index, values) in reader.records().enumerate() {
            let values = values.map_err(named)?;
            let pairs = headings.iter().zip(&values);
            let fields: Vec<_> = pairs.map(|(a, b)| (a.to_owned(), b.to_owned())).collect();
            let previous = records.last().filter(|last| last.fields[0] == fields[0]);
            records.push(Self {
                file,
                line: index + 2,
                place: previous.map_or(0, |previous| previous.place + 1),
                fields,
            });
        }
        Ok(records)
    }

    /// The line as it stands in its file.
    pub fn text_of_line(&self) -> String {
        let values: Vec<_> = self.fields.iter().map(|(_, value)| &**value).collect();
        values.join(",")
    }

    pub fn text(&self, heading: &str) -> Result<&str> {
        let field = self.fields.iter().find(|(known, _)| known == heading);
        let (_, value) = field.ok_or_else(|| format!("there is no column `{heading}`"))?;
        Ok(value)
    }

    pub fn number(&self, heading: &str) -> Result<f64> {
        let text = self.text(heading)?;
        Ok(text
            .parse()
            .map_err(|_| format!("`{text}` under `{heading}` is not a number"))?)
    }
}
