//! From columns of CSV files to a chart.

use super::table::Table;
use crate::post::chart::{Chart, Series};
use crate::{Result, refuse};
use indexmap::{IndexMap, IndexSet};
use std::path::PathBuf;

const MOST_SERIES: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Log {
    X,
    Y,
    /// Both, with the slope of each line in the legend
    Xy,
}

#[derive(clap::Args, Debug)]
pub struct Request {
    /// CSV files with a header [default: standard input]
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// The column along the horizontal axis
    #[arg(short, long, value_name = "COLUMN")]
    x: String,
    /// A column to draw as a line; repeat it for several
    #[arg(short, long, value_name = "COLUMN", required = true)]
    y: Vec<String>,
    /// A column to draw as rings, such as measurements
    #[arg(long, value_name = "COLUMN")]
    points: Vec<String>,
    /// Draw one line for each value of this column
    #[arg(long, value_name = "COLUMN")]
    group: Vec<String>,
    /// Which axes are logarithmic
    #[arg(long, value_enum, value_name = "AXES")]
    log: Option<Log>,
    /// The title
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    title: String,
    /// The label of the vertical axis [default: the columns' names]
    #[arg(long, value_name = "TEXT")]
    y_label: Option<String>,
}

pub fn chart(request: &Request) -> Result<Chart> {
    let logarithmic = [Log::Y, Log::X].map(|other| request.log.is_some_and(|log| log != other));
    let drawn: Vec<&String> = request.y.iter().chain(&request.points).collect();
    let (mut groups, mut points) = (IndexSet::<Vec<String>>::new(), IndexMap::<(usize, usize), Vec<[f64; 2]>>::new());
    for path in request.files.iter().cloned().chain(request.files.is_empty().then(|| "-".into())) {
        let table = Table::read(&path, &request.x)?;
        let (x, ys) =
            (table.column(&request.x)?, drawn.iter().map(|name| table.column(name)).collect::<Result<Vec<_>>>()?);
        let keys = request.group.iter().map(|name| table.column(name)).collect::<Result<Vec<_>>>()?;
        for row in &table.rows {
            let labels =
                keys.iter().zip(&request.group).map(|(&key, name)| format!("{name} = {}", Table::text(row, key)));
            let group = groups.insert_full(labels.collect()).0;
            let value = |column: usize, axis: usize| match table.number(row, column)? {
                number if number.abs() > 1e150 => Err(table.fault(row, format!("{number:e} is too large to draw"))),
                number if logarithmic[axis] && number < 1e-150 => Err(table.fault(
                    row,
                    format!("`{}` is {number}, which a logarithmic axis cannot show", table.header[column]),
                )),
                number => Ok(number),
            };
            for (number, &y) in ys.iter().enumerate().filter(|(_, y)| !Table::text(row, **y).is_empty()) {
                points.entry((group, number)).or_default().push([value(x, 0)?, value(y, 1)?]);
            }
        }
    }
    if points.is_empty() || points.len() > MOST_SERIES {
        refuse!(
            "there are {} lines to draw, and a chart takes from 1 to {MOST_SERIES}; check the columns and --group",
            points.len()
        );
    }
    points.sort_keys();
    let series = |((group, number), mut points): ((usize, usize), Vec<[f64; 2]>)| {
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let column = (drawn.len() > 1 || request.group.is_empty()).then_some(drawn[number]);
        let name = column.into_iter().chain(&groups[group]).cloned().collect::<Vec<_>>().join(", ");
        // Rings take the colour of the line that they are compared with.
        let colour = if groups.len() > 1 { group * request.y.len() + number % request.y.len() } else { number };
        Series { name, points, joined: number < request.y.len(), colour }
    };
    let labels = [request.x.clone(), request.y_label.clone().unwrap_or_else(|| request.y.join(", "))];
    Ok(Chart { title: request.title.clone(), labels, logarithmic, series: points.into_iter().map(series).collect() })
}
