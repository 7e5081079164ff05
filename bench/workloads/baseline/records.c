#include <stdbool.h>
#include <stdint.h>

typedef struct {
    int32_t raw_low, raw_high;
    float low, high, warn_at, trip_at, hysteresis, filter;
    bool enabled;
    int32_t spare[8];
} Scaling;
typedef struct { float value; int32_t raw; uint8_t quality; int16_t level; } Sample;
typedef struct { float least, most; double sum; int32_t count, warnings; } Tally;
typedef struct { Sample latest; Tally books; } Channel;

Scaling settings[100];
Channel channels[100];
Sample shown[100];
int32_t checksum, seed = 1;
bool is_set;

static Sample scaled(int32_t raw, Scaling how) {
    Sample s = {.raw = raw};
    if (how.enabled && raw >= how.raw_low && raw <= how.raw_high) {
        s.value = how.low + (float)(raw - how.raw_low) * (how.high - how.low) / (float)(how.raw_high - how.raw_low);
        s.quality = 192;
    }
    return s;
}

static Sample judged(Sample now, Sample before, Scaling how) {
    Sample s = now;
    s.value = now.quality ? before.value + (now.value - before.value) * how.filter : before.value;
    if (s.value > how.trip_at) s.level = 2;
    else if (s.value > how.warn_at || (before.level > 0 && s.value > how.warn_at - how.hysteresis)) s.level = 1;
    return s;
}

static Tally added(Tally t, Sample next) {
    if (next.value < t.least) t.least = next.value;
    if (next.value > t.most) t.most = next.value;
    t.sum += next.value;
    t.count++;
    t.warnings += next.level > 0;
    return t;
}

static void channel(Channel *c, int32_t raw, Scaling how) {
    c->latest = judged(scaled(raw, how), c->latest, how);
    c->books = added(c->books, c->latest);
}

int32_t scan(int64_t now) {
    (void)now;
    if (!is_set) {
        is_set = true;
        for (int n = 1; n <= 100; n++) settings[n - 1] = (Scaling){400, 4000, 0, 100 + n, 80, 130, 5, 0.25f, n % 16 != 0, {0}};
    }
    seed = (seed + 3) % 4096;
    int32_t total = 0;
    for (int n = 1; n <= 100; n++) {
        Channel *c = &channels[n - 1];
        channel(c, (seed + n * 37) % 4096, settings[n - 1]);
        shown[n - 1] = c->latest;
        total += shown[n - 1].level + c->books.warnings % 64;
    }
    return checksum = (checksum * 31 + total) % 1000003;
}
