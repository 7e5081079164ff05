//! From syntax trees to symbols and IR, with every question of meaning settled.
