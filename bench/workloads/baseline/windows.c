#include <stdint.h>

typedef struct { float mean, window[8]; } MovingMean;
typedef struct { int32_t total; int16_t lowest, highest, past[16]; } Spread;
typedef struct { int16_t middle, ring[5], slot; } Median;

MovingMean means[60];
Spread spreads[60];
Median medians[60];
int32_t checksum, seed = 1;

static void moving_mean(MovingMean *m, float value) {
    for (int i = 7; i > 0; i--) m->window[i] = m->window[i - 1];
    m->window[0] = value;
    float sum = 0;
    for (int i = 0; i < 8; i++) sum += m->window[i];
    m->mean = sum / 8;
}

static void spread(Spread *s, int16_t raw) {
    for (int i = 0; i < 15; i++) s->past[i] = s->past[i + 1];
    s->past[15] = raw;
    int32_t total = 0;
    int16_t lowest = 32767, highest = -32768;
    for (int i = 0; i < 16; i++) {
        total += s->past[i];
        if (s->past[i] < lowest) lowest = s->past[i];
        if (s->past[i] > highest) highest = s->past[i];
    }
    s->total = total, s->lowest = lowest, s->highest = highest;
}

static void median(Median *m, int16_t raw) {
    m->ring[m->slot] = raw;
    m->slot = (m->slot + 1) % 5;
    for (int i = 0; i < 5; i++) {
        int below = 0;
        for (int j = 0; j < 5; j++) below += (m->ring[j] < m->ring[i]) | ((m->ring[j] == m->ring[i]) & (j < i));
        if (below == 2) m->middle = m->ring[i];
    }
}

int32_t scan(int64_t now) {
    (void)now;
    seed = (seed * 75 + 74) % 65537;
    int32_t total = 0;
    for (int n = 1; n <= 60; n++) {
        int16_t raw = seed * n % 4096;
        Spread *s = &spreads[n - 1];
        median(&medians[n - 1], raw);
        spread(s, medians[n - 1].middle);
        moving_mean(&means[n - 1], raw * 0.25f);
        total += s->total + s->highest - s->lowest + (means[n - 1].mean > 512 ? n : 0);
    }
    return checksum = (checksum * 31 + total) % 1000003;
}
