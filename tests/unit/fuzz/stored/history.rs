//! The records of history, with their checksums made right so that damage gets past them.

use super::format::{Columns, FormatError, Mark, Pages, Record, StoredType, Unopened};
use super::samples::Samples;
use super::store::connect_to_read;
use crate::fuzz::campaign::run;
use crate::past::Typed;
use crate::tags::Quality;

const CHECKSUM_BYTES: usize = 4;

/// Those of a release, and its blocks again with enough samples to be packed in each way.
#[tokio::main(flavor = "current_thread")]
async fn seeds() -> Vec<Vec<u8>> {
    let released = "/tests/integration/released/0.2.0/clean/history.db";
    let folder = tempfile::tempdir().unwrap();
    let copy = folder.path().join("history.db");
    std::fs::copy(format!("{}{released}", env!("CARGO_MANIFEST_DIR")), &copy).unwrap();
    let query = sqlx::query_scalar(
        "SELECT record FROM blocks UNION ALL SELECT record FROM tail UNION ALL SELECT record FROM spans
         UNION ALL SELECT record FROM renames UNION ALL SELECT max(record) FROM events",
    );
    let mut connection = connect_to_read(&copy).await.unwrap();
    let mut records: Vec<Vec<u8>> = query.fetch_all(&mut connection).await.unwrap();
    let mut samples = Samples::default();
    for number in 0..600 {
        samples.push(
            number * 1000,
            Ok(number % 7),
            Mark::new(Quality::Good, number > 500),
        );
    }
    for record in records.clone().into_iter().step_by(3) {
        let heading = || Unopened::from_bytes(record.clone()).map(|it| it.heading);
        let (Ok(whole), Ok(paged)) = (heading(), heading()) else {
            continue;
        };
        let scale = whole.ty.scale();
        let long = [
            Record::Block(whole.with(Columns::pack(&samples, scale).unwrap())),
            Record::PagedBlock(paged.with(Pages::pack(&samples, scale, 600_000).unwrap())),
        ];
        records.extend(long.map(|record| record.to_bytes().unwrap()));
    }
    for record in &mut records {
        record.truncate(record.len() - CHECKSUM_BYTES);
    }
    records
}

/// Whatever is unpacked has columns of one length, and can be shown.
fn show(ty: &StoredType, samples: Result<Samples, FormatError>) -> bool {
    let Ok(samples) = samples else { return false };
    assert_eq!(
        [samples.raws.len(), samples.marks.len()],
        [samples.ticks.len(); 2]
    );
    for (&raw, mark) in samples.raws.iter().zip(&samples.marks).take(10) {
        let (value, ty) = (ty.value(raw, &samples.texts), ty.value_type());
        Typed { value, ty }.json();
        assert_eq!(mark.is_good(), mark.quality() == Quality::Good);
    }
    true
}

#[test]
fn records() {
    run("history", &seeds(), 500, |input| {
        let record = [input, &crc32fast::hash(input).to_le_bytes()].concat();
        if let Ok(block) = Unopened::from_bytes(record.clone()) {
            if let Ok(Some(pages)) = block.pages() {
                let count = pages.outline(block.heading.from).count();
                show(&block.heading.ty, pages.unpack_pages(count / 2..count));
            }
            return show(&block.heading.ty, block.samples());
        }
        match Record::from_bytes(&record) {
            Ok(Record::Tail(tail)) => {
                (tail.pieces.iter()).all(|it| show(&it.ty, it.samples.unpack()))
            }
            other => other.is_ok(),
        }
    });
}
