/* An algorithm in C, C++ or Rust, as a shared library for esdg's benchmark. See docs/plugins.md. */
#ifndef ESDG_H
#define ESDG_H
#include <stdint.h>
#ifdef __cplusplus
extern "C" {
#endif

#define ESDG_UNREACHED INT32_MAX
#define ESDG_FORBIDDEN 86401 /* in change_seconds: nobody may change vehicles at this stop */

/* Times are seconds. All this stays valid while the library runs. Later releases only append fields. */
typedef struct {
    uint32_t stops, connections, vehicles, continuations;

    /* Per connection, in order of departure and then arrival. */
    const uint32_t *origin, *destination;
    const int32_t *departure, *arrival;

    /* The rest is NULL, and its counts 0, unless the config's `needs` names it. */
    /* vehicles: per connection, and then per continuation, in order of from_vehicle. */
    const uint32_t *vehicle;
    const uint8_t *can_board, *can_alight;
    const uint32_t *from_vehicle, *to_vehicle;
    /* footpaths: the walks from stop s are first_path[s] up to first_path[s + 1]. change_seconds is per stop. */
    const uint32_t *first_path, *path_stop;
    const int32_t *path_seconds, *change_seconds;
    /* positions: per stop, in degrees, or NaN. */
    const double *lat, *lon;
} esdg_timetable;

/* Returns your data, or NULL to refuse. `problem` is "eat" or "fpd". `parameters` has names and values in turn,
   and then NULL. It is called once in a process. */
void *esdg_prepare(const char *problem, const esdg_timetable *timetable, const char *const *parameters);

/* Writes an answer for each stop, the source too, and returns a count of your work. `answer` comes filled with
   ESDG_UNREACHED. FPD ignores `ready`. */
int64_t esdg_query(void *data, uint32_t source, int32_t ready, int32_t *answer);

/* The same for `count` queries at once, with a row of answers for each. Needed only for `calls: [batch]`. */
int64_t esdg_batch(void *data, uint32_t count, const uint32_t *source, const int32_t *ready, int32_t *answers);

#ifdef __cplusplus
}
#endif
#endif
