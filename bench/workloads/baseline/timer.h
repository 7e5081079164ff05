#include <stdbool.h>
#include <stdint.h>

typedef struct { bool q, was_in; int64_t elapsed, start; } Ton;

static inline bool ton(Ton *t, bool in, int64_t preset, int64_t now) {
    if (!in) {
        t->q = false, t->elapsed = 0;
    } else if (!t->q) {
        if (!t->was_in) t->start = now;
        t->elapsed = now - t->start;
        if (t->elapsed >= preset) t->elapsed = preset, t->q = true;
    }
    t->was_in = in;
    return t->q;
}
