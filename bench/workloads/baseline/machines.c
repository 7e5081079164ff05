#include "timer.h"

typedef enum { IDLE, FILLING, FILTERING, ISOLATING, DRAINING, SCOURING, FLUSHING, RINSING, FAULTED } Phase;
typedef struct { bool is_open, is_shut, stuck; int16_t state, travel; } MotorValve;
typedef struct {
    Phase step, before;
    bool blower, feed, waste;
    int16_t load;
    int32_t washes;
    MotorValve inlet, drain;
    Ton dwell;
    int64_t span;
} SandFilter;

SandFilter filters[80];
int32_t checksum, seed = 1;

static inline void motor_valve(MotorValve *v, bool wanted, bool jammed) {
    switch (v->state) {
    case 0:
        v->is_shut = !wanted;
        if (wanted) v->state = 10;
        break;
    case 10:
        v->travel++;
        if (jammed) v->state = 900;
        else if (v->travel >= 12) v->state = 20;
        break;
    case 20:
        v->is_open = wanted;
        if (!wanted) v->state = 30;
        break;
    case 30:
        if (--v->travel <= 0) v->state = 0;
        break;
    case 900:
        v->stuck = wanted;
        if (!wanted) v->state = 30;
    }
}

static void sand_filter(SandFilter *f, bool enable, bool jammed, int dirt, int64_t now) {
    bool done = ton(&f->dwell, f->step == f->before, f->span, now);
    f->before = f->step;
    switch (f->step) {
    case IDLE:
        f->feed = f->waste = false;
        if (enable) f->step = FILLING;
        break;
    case FILLING:
        f->feed = true;
        if (f->inlet.stuck) f->step = FAULTED, f->span = 400;
        else if (f->inlet.is_open) f->step = FILTERING;
        break;
    case FILTERING:
        f->load += dirt;
        if (!enable) f->step = IDLE;
        else if (f->load > 400) f->step = ISOLATING;
        break;
    case ISOLATING:
        f->feed = false;
        if (f->inlet.is_shut) f->step = DRAINING, f->span = 200;
        break;
    case DRAINING:
        f->waste = true;
        if (f->drain.stuck) f->step = FAULTED, f->span = 400;
        else if (done && f->drain.is_open) f->step = SCOURING, f->span = 300;
        break;
    case SCOURING:
        f->blower = !done;
        if (done) f->step = FLUSHING, f->span = 500;
        break;
    case FLUSHING:
        f->load = f->load > 10 ? f->load - 10 : 0;
        if (done) f->step = RINSING;
        break;
    case RINSING:
        f->waste = false;
        if (f->drain.is_shut) f->washes++, f->step = IDLE;
        break;
    case FAULTED:
        f->feed = f->waste = false;
        if (done) f->step = IDLE;
    }
    motor_valve(&f->inlet, f->feed, jammed);
    motor_valve(&f->drain, f->waste, jammed);
}

int32_t scan(int64_t now) {
    seed = (seed * 75 + 74) % 65537;
    int32_t total = 0;
    for (int n = 1; n <= 80; n++) {
        SandFilter *f = &filters[n - 1];
        sand_filter(f, seed % 1024 != n, seed % 512 == n + 100, 1 + n % 4, now);
        total += f->washes + (f->blower ? n : 0);
    }
    return checksum = (checksum * 31 + total) % 1000003;
}
