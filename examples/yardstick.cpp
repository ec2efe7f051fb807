// The paper's six algorithms in plain C++, written from its description.
// It is a fixed yardstick for speed, and the example of a program under the benchmark: see docs/reference/plugins.md.
// The algorithms are eat- or fpd- followed by stream, stream-pruned, trg, trg-pruned or esdg.
#include <algorithm>
#include <chrono>
#include <climits>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <numeric>
#include <string>
#include <tuple>
#include <vector>

using Ints = std::vector<int>;
constexpr int NEVER = INT_MAX;
struct Edge { int from, to, dep, arr; };
using Edges = std::vector<Edge>;
struct Query { int source, ready; };

static Ints read_ints(const char* path) {
    FILE* file = std::fopen(path, "r");
    if (!file) { std::perror(path); std::exit(2); }
    Ints values;
    int value = -1;
    for (int c; (c = getc_unlocked(file)) != EOF;) {
        if (c >= '0' && c <= '9') value = (value < 0 ? 0 : value * 10) + (c - '0');
        else if (value >= 0) { values.push_back(value); value = -1; }
    }
    if (value >= 0) values.push_back(value);
    std::fclose(file);
    return values;
}

static void sort_by_time(Edges& edges) {
    std::stable_sort(edges.begin(), edges.end(), [](const Edge& a, const Edge& b) {
        return std::tie(a.dep, a.arr) < std::tie(b.dep, b.arr);
    });
}

// Drops each edge for which the same link has one that leaves no earlier and arrives no later.
// The result is ordered by link, then by departure.
static Edges undominated(Edges edges) {
    std::sort(edges.begin(), edges.end(), [](const Edge& a, const Edge& b) {
        return std::tie(a.from, a.to, a.dep, b.arr) < std::tie(b.from, b.to, b.dep, a.arr);
    });
    Edges kept;
    for (const Edge& e : edges) {
        while (!kept.empty() && kept.back().from == e.from && kept.back().to == e.to && kept.back().arr >= e.arr)
            kept.pop_back();
        kept.push_back(e);
    }
    return kept;
}

// Calls relax on each edge in order. Zero-duration edges of one instant repeat until nothing changes.
template <class Relax>
static void scan(const Edges& stream, size_t i, Relax relax) {
    while (i < stream.size()) {
        if (stream[i].arr != stream[i].dep) { relax(stream[i++]); continue; }
        size_t end = i;
        while (end < stream.size() && stream[end].arr == stream[i].dep) end++;
        for (bool changed = true; changed;) {
            changed = false;
            for (size_t j = i; j < end; j++) changed |= relax(stream[j]);
        }
        i = end;
    }
}

// Edge stream: one pass over the edges in order of time.
struct Stream {
    Edges edges;
    struct Trip { int start, arr; };
    std::vector<std::vector<Trip>> best;  // per stop: undominated (start, arrival) pairs, both increasing

    Stream(int stops, Edges all) : edges(std::move(all)), best(stops) { sort_by_time(edges); }

    long eat(Query q, Ints& out) {
        out[q.source] = q.ready;
        size_t first = std::partition_point(edges.begin(), edges.end(), [&](const Edge& e) { return e.dep < q.ready; }) - edges.begin();
        scan(edges, first, [&](const Edge& e) {
            if (out[e.from] > e.dep || out[e.to] <= e.arr) return false;
            out[e.to] = e.arr;
            return true;
        });
        return edges.size() - first;
    }

    long fpd(Query q, Ints& out) {
        for (auto& list : best) list.clear();
        out[q.source] = 0;
        scan(edges, 0, [&](const Edge& e) {
            int start = e.dep;
            if (e.from != q.source) {
                auto& here = best[e.from];
                size_t usable = 0;
                while (usable < here.size() && here[usable].arr <= e.dep) usable++;
                if (usable == 0) return false;
                here.erase(here.begin(), here.begin() + usable - 1);
                start = here[0].start;
            }
            auto& there = best[e.to];
            size_t at = there.size();
            while (at > 0 && there[at - 1].arr > e.arr) at--;
            if (at > 0 && there[at - 1].start >= start) return false;
            size_t end = at;
            while (end < there.size() && there[end].start <= start) end++;
            if (at > 0 && there[at - 1].arr == e.arr) at--;
            there.insert(there.erase(there.begin() + at, there.begin() + end), {start, e.arr});
            out[e.to] = std::min(out[e.to], e.arr - start);
            return true;
        });
        return edges.size();
    }
};

// Time-respecting graph: a node per (stop, departure time); the chain edge of node x leads to x + 1.
struct Trg {
    struct Hop { int stop, arr, node; };
    Ints first_node, time, first_hop, stack;
    std::vector<char> chained, seen;
    std::vector<Hop> hops;

    Trg(int stops, Edges edges) : first_node(stops + 1) {
        std::sort(edges.begin(), edges.end(), [](const Edge& a, const Edge& b) { return std::tie(a.from, a.dep) < std::tie(b.from, b.dep); });
        for (size_t i = 0; i < edges.size(); i++) {
            bool same_stop = i && edges[i].from == edges[i - 1].from;
            if (same_stop && edges[i].dep == edges[i - 1].dep) continue;
            if (same_stop) chained.back() = 1;
            time.push_back(edges[i].dep); first_hop.push_back(i); chained.push_back(0);
            first_node[edges[i].from + 1]++;
        }
        first_hop.push_back(edges.size());
        std::partial_sum(first_node.begin(), first_node.end(), first_node.begin());
        for (const Edge& e : edges) hops.push_back({e.to, e.arr, node_at(e.to, e.arr)});
    }

    int node_at(int stop, int t) const {
        int x = std::lower_bound(time.begin() + first_node[stop], time.begin() + first_node[stop + 1], t) - time.begin();
        return x < first_node[stop + 1] ? x : -1;
    }

    long explore(int root, int start, Ints& out) {
        long visited = 0;
        auto push = [&](int x) { if (x >= 0 && !seen[x]) { seen[x] = 1; stack.push_back(x); } };
        for (push(root); !stack.empty(); visited++) {
            int x = stack.back();
            stack.pop_back();
            for (int h = first_hop[x]; h < first_hop[x + 1]; h++) {
                out[hops[h].stop] = std::min(out[hops[h].stop], hops[h].arr - start);
                push(hops[h].node);
            }
            if (chained[x]) push(x + 1);
        }
        return visited;
    }

    long eat(Query q, Ints& out) {
        seen.assign(time.size(), 0);
        out[q.source] = q.ready;
        return explore(node_at(q.source, q.ready), 0, out);
    }

    long fpd(Query q, Ints& out) {
        seen.assign(time.size(), 0);
        out[q.source] = 0;
        long visited = 0;
        for (int x = first_node[q.source + 1] - 1; x >= first_node[q.source]; x--) visited += explore(x, time[x], out);
        return visited;
    }
};

// Edge-scan-dependency graph over the undominated edges, in CSR form.
struct Esdg {
    Ints right, dep, arr, offset{0}, neighbour, queue, start;
    std::vector<Ints> leaving;  // per stop: its nodes, by departure
    std::vector<uint64_t> visited;

    Esdg(int stops, const Edges& edges) : queue(edges.size()), leaving(stops) {
        std::vector<std::vector<std::pair<int, int>>> links(stops);
        for (size_t x = 0; x < edges.size(); x++) {
            const Edge& e = edges[x];
            if (x == 0 || e.from != edges[x - 1].from || e.to != edges[x - 1].to) links[e.from].push_back({x, x});
            links[e.from].back().second++;
            right.push_back(e.to); dep.push_back(e.dep); arr.push_back(e.arr);
            leaving[e.from].push_back(x);
        }
        for (Ints& nodes : leaving) std::stable_sort(nodes.begin(), nodes.end(), [&](int a, int b) { return dep[a] < dep[b]; });
        for (const Edge& e : edges) {
            for (auto [begin, end] : links[e.to]) {
                int y = std::lower_bound(dep.begin() + begin, dep.begin() + end, e.arr) - dep.begin();
                if (y < end) neighbour.push_back(y);
            }
            offset.push_back(neighbour.size());
        }
    }

    long eat(Query q, Ints& out) {  // Algorithm 2, with both of its optimisations
        visited.assign(right.size() / 64 + 1, 0);
        out[q.source] = q.ready;
        long processed = 0;
        int tail = 0;
        auto push = [&](int y) {
            if (visited[y >> 6] >> (y & 63) & 1) return;
            visited[y >> 6] |= 1ull << (y & 63);
            queue[tail++] = y;
        };
        for (int seed : leaving[q.source]) {
            if (dep[seed] < q.ready) continue;
            tail = 0;
            push(seed);
            for (int head = 0; head < tail; head++) {
                int x = queue[head];
                if (arr[x] >= out[right[x]]) continue;
                out[right[x]] = arr[x];
                for (int i = offset[x]; i < offset[x + 1]; i++) push(neighbour[i]);
            }
            processed += tail;
        }
        return processed;
    }

    long fpd(Query q, Ints& out) {  // Algorithm 4
        start.assign(right.size(), -1);
        out[q.source] = 0;
        long processed = 0;
        const Ints& seeds = leaving[q.source];
        for (auto seed = seeds.rbegin(); seed != seeds.rend(); ++seed) {
            if (start[*seed] >= 0) continue;
            int t = start[*seed] = dep[*seed], tail = 0;
            queue[tail++] = *seed;
            for (int head = 0; head < tail; head++) {
                int x = queue[head];
                out[right[x]] = std::min(out[right[x]], arr[x] - t);
                for (int i = offset[x]; i < offset[x + 1]; i++)
                    if (int y = neighbour[i]; start[y] < 0) { start[y] = t; queue[tail++] = y; }
            }
            processed += tail;
        }
        return processed;
    }
};

static double seconds() {
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

static std::vector<Query> read_queries(const char* path) {
    Ints asked = read_ints(path);
    std::vector<Query> queries;
    for (size_t i = 1; i + 1 < asked.size(); i += 2) queries.push_back({asked[i], asked[i + 1]});
    return queries;
}

// Runs the query list up to three times (fewer once 5 s are spent) and reports the quickest pass.
// With WARM_UP, it runs that file's queries for up to 0.1 s and then the list once, as the pipeline's algorithms do.
static void measure(const std::string& name, int stops, const std::vector<Query>& queries, std::function<long(Query, Ints&)> solve) {
    const char* folder = std::getenv("ANSWERS");
    FILE* answers = folder ? std::fopen((std::string(folder) + "/" + name + ".txt").c_str(), "w") : nullptr;
    if (folder && !answers) { std::perror(folder); std::exit(2); }
    std::vector<Ints> rows(queries.size(), Ints(stops));  // written afterwards, which spares the caches
    double quickest = 1e99, began = seconds();
    long nodes = 0, reached = 0, sum = 0;
    Ints out(stops);
    const char* warm_up = std::getenv("WARM_UP");
    for (Query q : warm_up ? read_queries(warm_up) : std::vector<Query>()) {
        std::fill(out.begin(), out.end(), NEVER);
        solve(q, out);
        if (seconds() - began > 0.1) break;
    }
    for (int pass = 0; pass == 0 || (!warm_up && pass < 3 && seconds() - began < 5); pass++) {
        double spent = 0;
        for (size_t i = 0; i < queries.size(); i++) {
            double t = seconds();
            std::fill(out.begin(), out.end(), NEVER);
            long count = solve(queries[i], out);
            spent += seconds() - t;
            if (pass) continue;
            nodes += count;
            rows[i] = out;
        }
        quickest = std::min(quickest, spent);
    }
    for (const Ints& row : rows)
        for (int z = 0; z < stops; z++) {
            if (row[z] != NEVER) { reached++; sum += row[z]; }
            if (answers) std::fprintf(answers, "%d%c", row[z] == NEVER ? -1 : row[z], z + 1 < stops ? ' ' : '\n');
        }
    if (answers) std::fclose(answers);
    std::printf("%s\t%.6f\t%.1f\t%ld\t%ld\n", name.c_str(), 1e3 * quickest / queries.size(), double(nodes) / queries.size(), reached, sum);
    std::fflush(stdout);
}

int main(int argc, char** argv) {
    if (argc < 4) {
        std::fprintf(stderr, "usage: yardstick EDGES QUERIES {eat,fpd}-{stream,trg,esdg}[-pruned]...\n");
        return 2;
    }
    Ints numbers = read_ints(argv[1]);
    int stops = numbers.at(0);
    Edges all;
    for (size_t i = 2; i + 3 < numbers.size(); i += 4) all.push_back({numbers[i], numbers[i + 1], numbers[i + 2], numbers[i + 2] + numbers[i + 3]});
    std::vector<Query> queries = read_queries(argv[2]);

    double began = seconds();
    Edges pruned = undominated(all);
    Esdg esdg(stops, pruned);
    std::printf("# stops %d edges %zu nodes %zu dependencies %zu build_s %.3f\n", stops, all.size(), pruned.size(), esdg.neighbour.size(), seconds() - began);
    std::printf("algorithm\tms\tnodes\treached\tsum\n");
    for (int i = 3; i < argc; i++) {
        std::string name = argv[i], kind = name.size() > 4 ? name.substr(4) : "";
        auto run = [&](auto&& solver) {
            bool eat = name.rfind("eat-", 0) == 0;
            measure(name, stops, queries, [&](Query q, Ints& out) { return eat ? solver.eat(q, out) : solver.fpd(q, out); });
        };
        if (kind == "esdg") run(esdg);
        else if (kind == "stream") run(Stream(stops, all));
        else if (kind == "stream-pruned") run(Stream(stops, pruned));
        else if (kind == "trg") run(Trg(stops, all));
        else if (kind == "trg-pruned") run(Trg(stops, pruned));
        else { std::fprintf(stderr, "unknown algorithm %s\n", name.c_str()); return 2; }
    }
}
