#include <stdbool.h>
#include <stdint.h>

typedef struct {
    uint16_t control, alarms, present;
    bool ready, running, tripped, at_speed, remote;
    int16_t alarm_count;
} Inverter;

Inverter drives[100];
uint32_t summary;
int32_t checksum, seed = 1;

#define BIT(word, n) ((word) >> (n) & 1)
#define PUT(word, n, value) ((word) = ((word) & ~(1u << (n))) | (unsigned)(value) << (n))

static int16_t count_bits(uint16_t bits) {
    int16_t count = 0;
    for (int i = 0; i < 16; i++) count += BIT(bits, i);
    return count;
}

static void inverter(Inverter *d, uint16_t status, bool run, bool reset) {
    d->ready = BIT(status, 0) & BIT(status, 1) & !BIT(status, 6);
    d->running = BIT(status, 2);
    d->tripped = BIT(status, 3);
    d->at_speed = BIT(status, 8) & d->running;
    d->remote = BIT(status, 9);

    PUT(d->control, 0, run & d->ready);
    PUT(d->control, 1, true);
    PUT(d->control, 2, !d->tripped);
    PUT(d->control, 3, run & d->ready & d->remote);
    PUT(d->control, 4, d->running);
    PUT(d->control, 5, d->running & !BIT(status, 10));
    PUT(d->control, 6, d->at_speed | BIT(status, 11));
    PUT(d->control, 7, reset & d->tripped);
    PUT(d->control, 10, d->remote);
    PUT(d->control, 15, !BIT(d->control, 15));

    PUT(d->present, 0, d->tripped);
    PUT(d->present, 1, BIT(status, 7));
    PUT(d->present, 2, run & !d->running);
    PUT(d->present, 3, BIT(status, 12) & BIT(status, 13));
    PUT(d->present, 4, BIT(status, 14) ^ BIT(status, 15));
    PUT(d->present, 8, run & !d->remote);
    PUT(d->present, 9, BIT(status, 4) & !BIT(status, 5));
    d->alarms = (reset ? 0 : d->alarms) | d->present;
    d->alarm_count = count_bits(d->alarms);
}

int32_t scan(int64_t now) {
    (void)now;
    seed = (seed * 75 + 74) % 65537;
    uint16_t orders = seed;
    int32_t total = 0;
    for (int n = 1; n <= 100; n++) {
        Inverter *d = &drives[n - 1];
        inverter(d, seed * n, BIT(orders, 3), BIT(orders, 5) & BIT(orders, 6));
        summary = (summary << 1 | summary >> 31) ^ BIT(d->control, 3);
        total += d->control + d->alarm_count;
    }
    return checksum = (checksum * 31 + total + (summary & 0xFFFF)) % 1000003;
}
