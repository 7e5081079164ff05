use super::Ordered;

#[test]
fn the_order_is_that_of_the_standard_stable_sort() {
    let mut rng = fastrand::Rng::with_seed(7);
    for length in 0..200 {
        let mut ours = Vec::from_iter((0..length).map(|place| (rng.u8(..20), place)));
        let mut standard = ours.clone();
        ours.order_by_key(|item| item.0);
        standard.sort_by_key(|item| item.0);
        assert_eq!(ours, standard);
    }
}
