/* An algorithm in C, C++ or Rust, as a shared library for esdg's benchmark. See docs/reference/plugins.md. */
#ifndef ESDG_H
#define ESDG_H
#include <stdint.h>
#ifdef __cplusplus
extern "C" {
#endif

#define ESDG_UNREACHED INT32_MAX
#define ESDG_FORBIDDEN 86401 /* in change_seconds: nobody may change vehicles at this stop */
#define ESDG_PARETO_ENTRIES 32
#define ESDG_PROFILE_ENTRIES 512
#define ESDG_PROFILE_SECONDS 7200

/* Times are seconds. All this stays valid while the library runs. Later releases only append fields. */
typedef struct {
    uint32_t stops, connections, vehicles, continuations;

    /* These have a value per connection, in order of departure and then arrival. */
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

/* Returns your data, or NULL to refuse. `problem` is "eat", "fpd", "pair", "pareto" or "profile". `parameters` has
   names and values in turn, and then NULL. It is called once in a process. */
void *esdg_prepare(const char *problem, const esdg_timetable *timetable, const char *const *parameters);

/* Writes an answer for each stop, the source too, and returns a count of your work. `answer` comes filled with
   ESDG_UNREACHED. FPD ignores `ready`. */
int64_t esdg_query(void *data, uint32_t source, int32_t ready, int32_t *answer);

/* Answers `count` queries at once, with a row of answers for each. Needed only for `calls: [batch]`. */
int64_t esdg_batch(void *data, uint32_t count, const uint32_t *source, const int32_t *ready, int32_t *answers);

/* Takes the place of esdg_query for the problems with a target. `answer` comes filled with ESDG_UNREACHED.
   pair:    one number, the arrival.
   pareto:  room for ESDG_PARETO_ENTRIES entries of two numbers, the rides and the arrival. The fewest rides come first.
   profile: room for ESDG_PROFILE_ENTRIES entries of two numbers, the departure and the arrival. The latest comes first.
            Departures lie from `ready` to `ready` + ESDG_PROFILE_SECONDS, ends included. */
int64_t esdg_pair_query(void *data, uint32_t source, uint32_t target, int32_t ready, int32_t *answer);

#ifdef __cplusplus
}
#endif
#endif
