// A plain connection scan for EAT in both tracks and for pairs, as a shared library for the benchmark.
// See docs/reference/plugins.md. It needs vehicles and footpaths.
#include <algorithm>
#include <string>
#include <vector>

#include "esdg.h"

struct Scan {
    const esdg_timetable& t;
    std::vector<uint32_t> first_onward;        // per vehicle: where its continuations start
    std::vector<uint32_t> boarded;             // per vehicle: the first connection that one is on
    std::vector<int32_t> alighted, can_leave;  // per stop
    std::vector<int32_t> arrival;              // per stop, in a query to one target

    explicit Scan(const esdg_timetable& timetable) : t(timetable) {
        for (uint32_t v = 0; v <= t.vehicles; v++)
            first_onward.push_back(std::lower_bound(t.from_vehicle, t.from_vehicle + t.continuations, v) - t.from_vehicle);
    }

    uint32_t first_at(int32_t time) const {
        return std::lower_bound(t.departure, t.departure + t.connections, time) - t.departure;
    }

    void arrive(uint32_t stop, int32_t time, int32_t change_seconds, int32_t* answer) {
        answer[stop] = std::min(answer[stop], time);
        if (change_seconds != ESDG_FORBIDDEN) can_leave[stop] = std::min(can_leave[stop], time + change_seconds);
        for (uint32_t path = t.first_path[stop]; path < t.first_path[stop + 1]; path++) {
            uint32_t other = t.path_stop[path];
            can_leave[other] = std::min(can_leave[other], time + t.path_seconds[path]);
            answer[other] = std::min(answer[other], time + t.path_seconds[path]);
        }
    }

    // Takes a connection if it can be taken, and returns whether that opens anything new.
    bool take(uint32_t c, int32_t* answer) {
        uint32_t vehicle = t.vehicle[c], stop = t.destination[c];
        if (boarded[vehicle] > c) {
            if (can_leave[t.origin[c]] > t.departure[c] || !t.can_board[c]) return false;
            boarded[vehicle] = c;
        }
        bool gained = false;
        for (uint32_t at = first_onward[vehicle]; at < first_onward[vehicle + 1]; at++) {
            gained |= boarded[t.to_vehicle[at]] > 0;
            boarded[t.to_vehicle[at]] = 0;
        }
        if (!t.can_alight[c] || t.arrival[c] >= alighted[stop]) return gained;
        alighted[stop] = t.arrival[c];
        arrive(stop, t.arrival[c], t.change_seconds[stop], answer);
        return true;
    }

    // With `at_target`, which points into `answer`, it ends once nothing can arrive there sooner.
    int64_t query(uint32_t source, int32_t ready, int32_t* answer, const int32_t* at_target = nullptr) {
        boarded.assign(t.vehicles, UINT32_MAX);
        alighted.assign(t.stops, ESDG_UNREACHED);
        can_leave.assign(t.stops, ESDG_UNREACHED);
        arrive(source, ready, 0, answer);
        int64_t scanned = 0;
        for (uint32_t c = first_at(ready); c < t.connections && !(at_target && *at_target <= t.departure[c]); scanned++) {
            // What takes no time may feed an earlier connection of the same instant.
            bool again = take(c, answer) && t.arrival[c] == t.departure[c];
            c = again ? first_at(t.departure[c]) : c + 1;
        }
        return scanned;
    }
};

void* esdg_prepare(const char* problem, const esdg_timetable* timetable, const char* const* /* parameters */) {
    bool has_all = timetable->vehicle && timetable->first_path;
    bool is_known = std::string(problem) == "eat" || std::string(problem) == "pair";
    return is_known && has_all ? new Scan(*timetable) : nullptr;
}

int64_t esdg_query(void* data, uint32_t source, int32_t ready, int32_t* answer) {
    return static_cast<Scan*>(data)->query(source, ready, answer);
}

int64_t esdg_pair_query(void* data, uint32_t source, uint32_t target, int32_t ready, int32_t* answer) {
    Scan& scan = *static_cast<Scan*>(data);
    scan.arrival.assign(scan.t.stops, ESDG_UNREACHED);
    int64_t scanned = scan.query(source, ready, scan.arrival.data(), &scan.arrival[target]);
    *answer = scan.arrival[target];
    return scanned;
}

int64_t esdg_batch(void* data, uint32_t count, const uint32_t* source, const int32_t* ready, int32_t* answers) {
    size_t stops = static_cast<Scan*>(data)->t.stops;
    int64_t scanned = 0;
    for (uint32_t q = 0; q < count; q++) scanned += esdg_query(data, source[q], ready[q], answers + q * stops);
    return scanned;
}
