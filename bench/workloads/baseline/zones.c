/* The farm library's IrrigationZone, with times in nanoseconds. The flags of a restart are variables, as they are there. */
#include <math.h>

#include "timer.h"

#define SECOND 1000000000LL
#define HOUR (3600 * SECOND)
#define LESSER(a, b) ((b) < (a) ? (b) : (a))
#define GREATER(a, b) ((b) > (a) ? (b) : (a))

enum { OFF, AUTO, HAND };
enum { NOT_RUN, RUNNING, COMPLETE, ESTIMATED, INTERRUPTED, TIME_LIMIT, NO_FLOW, HIGH_FLOW, CANCELLED, EXPIRED };
enum { NOT_IDLE, NO_DEMAND, SWITCHED_OFF, NO_PERMIT, TRIPPED = 5, BAD_SETTING = 7, QUEUED = 9, SOAKING };

typedef struct { bool active, present, unacknowledged, was_acknowledge; uint32_t count; int64_t delay, raised_at; Ton lasting; } Alarm;
typedef struct { bool interrupted, stale, was_first_scan, awaits_length; int64_t unseen, called_at, seen; } Outage;
typedef struct {
    int64_t duration, cycle, soak, settle_time, longest_pause, hand_limit, supplied_for;
    int64_t elapsed, time_left, open_for, closes_in, time_limit, cycle_time, soak_left, called_at;
    double volume, litres, litres_due, total_litres, doubtful_litres, doubtful_flow, rate;
    float percent, nominal_flow, tolerance;
    int16_t mode, outcome, why_idle, why_waiting, interruptions;
    uint32_t runs, skipped_starts;
    bool permit, enough, run_now, cancel, valve, busy, runs_alone, wants_water, watering, meter_lost, called;
    bool was_start, was_hand, was_watering, by_hand, shares_meter, has_turn, kept_open, just_granted, ended_short;
    Alarm high_flow, low_flow, no_flow, short_run;
    Ton withheld, wrong_share;
    Outage outage;
} Zone;

Zone zones[40];
int32_t checksum, tick;
int64_t clock_now, utc, downtime;
bool first_scan, from_backup, downtime_known, wall_valid, save_now;

static inline void alarm(Alarm *a, bool condition, bool acknowledge) {
    if (acknowledge && !a->was_acknowledge) save_now |= a->unacknowledged, a->unacknowledged = false;
    a->was_acknowledge = acknowledge;
    bool lasted = ton(&a->lasting, condition, a->delay, clock_now);
    if (lasted && !a->present) {
        save_now |= !a->unacknowledged;
        a->unacknowledged = true, a->count++, a->raised_at = wall_valid ? utc : 0;
    }
    a->present = lasted;
    a->active = lasted | a->unacknowledged;
}

static void outage(Outage *o, bool working, int64_t limit) {
    o->interrupted = working && first_scan && !o->was_first_scan;
    if (o->interrupted) o->seen = o->called_at > 0 ? clock_now - o->called_at : 0;
    o->was_first_scan = first_scan, o->called_at = clock_now;
    o->awaits_length = working && (o->awaits_length || o->interrupted);
    o->stale = o->interrupted && from_backup;
    o->unseen = 0;
    if (o->awaits_length && downtime_known) o->stale |= downtime > limit, o->unseen = GREATER(downtime - o->seen, 0);
    o->awaits_length &= !(o->stale || downtime_known);
}

static bool has_work(const Zone *z) { return z->duration > 0 && z->volume >= 0 && z->percent > 0; }

static bool soaks(const Zone *z) {
    return z->cycle > 0 && z->soak > 0 && !z->by_hand && !(z->litres_due > 0 && z->litres_due - z->litres < z->litres_due * 0.02);
}

static void begin_run(Zone *z, int64_t limit, double due) {
    z->busy = save_now = true, z->outcome = RUNNING, z->runs++;
    z->time_limit = limit, z->litres_due = due;
    z->litres = z->doubtful_litres = 0;
    z->elapsed = z->cycle_time = z->soak_left = z->interruptions = 0;
    z->by_hand = z->runs_alone = false;
}

static void end_run(Zone *z, int how) {
    if (!z->busy) return;
    z->busy = false, z->soak_left = 0, z->outcome = how, save_now = true;
    z->ended_short = how == TIME_LIMIT || how == EXPIRED;
}

static void set_outputs(Zone *z) {
    z->wants_water = z->busy && z->permit && z->soak_left == 0 && (z->by_hand || !z->enough);
    z->watering = z->wants_water && z->has_turn;
    z->valve = z->watering || z->kept_open;
    z->time_left = z->busy ? z->time_limit - z->elapsed : 0;
    if (z->watering && z->litres_due > 0 && z->rate > 0)
        z->time_left = LESSER(z->time_left / 1e6, (z->litres_due - z->litres) / z->rate * 60000) * 1e6 + 0.5;
    z->closes_in = !z->watering ? 0 : soaks(z) ? LESSER(z->time_left, z->cycle - z->cycle_time) : z->time_left;
    z->why_idle = z->watering ? NOT_IDLE : z->mode == OFF ? SWITCHED_OFF : z->high_flow.active ? TRIPPED
        : !z->permit ? NO_PERMIT : z->soak_left > 0 ? SOAKING : z->busy ? z->why_waiting : has_work(z) ? NO_DEMAND : BAD_SETTING;
}

static void run(Zone *z) {
    double scale = z->percent * 100.0 / 10000;
    if (z->busy || z->mode == OFF || z->high_flow.active || !(has_work(z) && scale > 0)) z->skipped_starts++;
    else if (z->volume > 0) begin_run(z, z->duration, z->volume * scale);
    else begin_run(z, z->duration * LESSER(scale, 25), 0);
    set_outputs(z);
}

static void count(Zone *z, double flow, bool is_read, int64_t lap) {
    z->meter_lost = z->watering && !is_read;
    double rate = is_read ? flow : z->watering ? z->nominal_flow : 0, minutes = lap / 1e6 / 60000, added = 0;
    z->rate = GREATER(rate, 0);
    if (z->valve) added = z->rate * minutes, z->litres += added, z->total_litres += added;
    if (z->watering) {
        z->elapsed += lap, z->cycle_time += lap, z->open_for += lap;
        z->doubtful_litres += z->meter_lost ? added : z->doubtful_flow * minutes;
        if (z->meter_lost && !(z->nominal_flow > 0)) z->doubtful_litres = z->litres_due;
    } else {
        z->open_for = 0;
    }
    z->soak_left = GREATER(z->soak_left - lap, 0);
}

static void judge_flow(Zone *z, double flow, bool acknowledge) {
    float nominal = z->nominal_flow;
    bool settled = z->watering && LESSER(z->open_for, z->supplied_for) >= z->settle_time && nominal > 0 && !z->meter_lost;
    ton(&z->wrong_share, settled && z->shares_meter && fabs(flow - nominal) > nominal * z->tolerance / 100, 10 * SECOND, clock_now);
    settled &= !z->shares_meter;
    bool none = flow < nominal * 0.1f;
    alarm(&z->high_flow, settled && flow > nominal * (1 + z->tolerance / 100), acknowledge);
    alarm(&z->low_flow, settled && flow < nominal * (1 - z->tolerance / 100) && !none, acknowledge);
    alarm(&z->no_flow, settled && none, acknowledge);
}

static void zone(Zone *z, bool start, double flow, bool flow_valid, bool acknowledge) {
    int64_t lap = z->called && !first_scan ? clock_now - z->called_at : 0;
    z->called = true, z->called_at = clock_now;
    if (lap > 0) z->kept_open &= z->just_granted, z->just_granted = false;
    outage(&z->outage, z->busy, z->longest_pause);
    if (z->outage.interrupted) {
        z->watering = false;
        if (z->was_watering) z->interruptions++, save_now = true;
    }
    if (z->watering && !z->was_watering) save_now = true;
    z->was_watering = z->watering;
    count(z, flow, flow_valid && isfinite(flow), lap);
    judge_flow(z, flow, acknowledge);
    bool withheld = ton(&z->withheld, z->busy && (!z->permit || z->why_waiting == NO_PERMIT), z->longest_pause, clock_now);

    bool hand = z->mode == HAND;
    if (z->cancel || z->mode == OFF || hand != z->was_hand) end_run(z, CANCELLED);
    else if (z->high_flow.present) end_run(z, HIGH_FLOW);
    else if (z->no_flow.present) end_run(z, NO_FLOW);
    else if (withheld || z->outage.stale || z->interruptions > 10) end_run(z, EXPIRED);
    else if (!z->by_hand && (z->enough || (z->litres_due > 0 ? z->litres >= z->litres_due : z->elapsed >= z->time_limit)))
        end_run(z, z->litres_due > 0 && z->doubtful_litres > z->litres_due * 0.02 ? ESTIMATED : z->interruptions ? INTERRUPTED : COMPLETE);
    else if (z->elapsed >= z->time_limit) end_run(z, TIME_LIMIT);
    else if (soaks(z) && z->cycle_time >= z->cycle) z->cycle_time = 0, z->soak_left = z->soak;
    alarm(&z->short_run, z->ended_short, acknowledge);
    z->ended_short = false;

    if (hand && !z->was_hand && !z->high_flow.active) begin_run(z, z->hand_limit, 0), z->by_hand = true;
    if (((start && !z->was_start) || z->run_now) && !z->cancel) run(z);
    z->was_hand = hand, z->was_start = start;
    if (z->run_now || z->cancel) z->run_now = z->cancel = false;
    set_outputs(z);
}

int32_t scan(int64_t now) {
    clock_now = now * 1000000, first_scan = ++tick == 1;
    int32_t total = 0;
    for (int n = 1; n <= 40; n++) {
        Zone *z = &zones[n - 1];
        if (first_scan) {
            *z = (Zone){.duration = 40 * SECOND, .volume = n % 2 * 25, .cycle = 15 * SECOND, .soak = 4 * SECOND,
                        .nominal_flow = 60, .settle_time = 2 * SECOND, .percent = 100, .tolerance = 25, .longest_pause = 12 * HOUR,
                        .hand_limit = 2 * HOUR, .supplied_for = 24 * HOUR, .why_waiting = QUEUED, .has_turn = true};
            z->high_flow.delay = z->low_flow.delay = z->no_flow.delay = 10 * SECOND;
        }
        int32_t phase = (tick + n * 400) % 16384;
        z->mode = phase > 16000 ? HAND : AUTO;
        z->permit = phase < 9000 || phase > 9300;
        zone(z, phase % 8192 < 100, z->valve ? 40 + n : 0, phase < 600 || phase > 650, phase == 7000);
        total += z->runs + z->outcome + z->why_idle + (z->litres > 20 && z->closes_in > SECOND ? n : 0);
    }
    return checksum = (checksum * 31 + total) % 1000003;
}
