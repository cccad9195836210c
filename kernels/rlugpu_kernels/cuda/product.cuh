// out = base + sign * M x, on the entries first:last of up to VECTORS vectors.
//
// A warp always reads along a row. A tile is the outputs of one block: one for each warp, or for
// each lane if M is the transpose. Few tiles would leave the device idle, so the depth is cut into
// slices too, and the block that finishes a tile last adds those up, in a fixed order.

struct Product {
    const double* matrix;
    i64 pitch, transposed, view, first, last, depth, sign, count;
};

DEVICE double seen_as(double entry, i64 view) {
    return view == ENTRIES ? entry : view == MAGNITUDES ? fabs(entry) : entry != 0.0 ? 1.0 : 0.0;
}

// The sharers are the threads that work on the same output.
template <bool transposed>
DEVICE void sum_over_sharers(double* sums, i64 count) {
    UNROLLED(v, VECTORS) if (v < count) sums[v] = transposed ? sum_over_warps(sums[v]) : warp_sum(sums[v]);
}

// `job_buffer` has a counter for each tile, and then the sums of each slice.
template <bool transposed>
DEVICE void multiply_tiles(const Product& product, MATRIX(x), MATRIX(base), MATRIX(out), i64* job_buffer) {
    constexpr int width = transposed ? WARP : WARPS, sharers = BLOCK / width, chunk = sharers * LOADS;
    int place = transposed ? LANE : THREAD / WARP, part = transposed ? THREAD / WARP : LANE;
    i64 origin = product.first - product.first % width, depth = product.depth;
    i64 step = transposed ? product.pitch : 1;
    unsigned tiles = parts_of(product.last - origin, width);
    unsigned slices = tiles > MOST_BLOCKS || depth == 0 ? 1 : least(MOST_BLOCKS / tiles, parts_of(depth, chunk));
    volatile double* partial = (double*)(job_buffer + MOST_BLOCKS);
#define PARTIAL(slice, v) partial[(((slice) * tiles + tile) * VECTORS + (v)) * WARP + place]
    for (unsigned item = blockIdx.x; item < tiles * slices; item += gridDim.x) {
        unsigned slice = item / tiles, tile = item % tiles;
        i64 i = origin + (i64)tile * width + place;
        bool is_wanted = product.first <= i && i < product.last;
        const double* line = product.matrix + (transposed ? i : i * product.pitch);
        double sums[VECTORS] = {};
#pragma unroll 1
        for (i64 j = slice * chunk + part; is_wanted && j < depth; j += slices * chunk) {
            int left = least(depth - j, chunk);
            double entries[LOADS];  // all the loads are issued before any is used
            UNROLLED(u, LOADS) entries[u] = u * sharers < left ? line[(j + u * sharers) * step] : 0.0;
            UNROLLED(v, VECTORS) if (v < product.count) UNROLLED(u, LOADS) if (u * sharers < left)
                sums[v] += seen_as(entries[u], product.view) * AT(x, v, j + u * sharers);
        }
        sum_over_sharers<transposed>(sums, product.count);
        if (slices > 1) {
            UNROLLED(v, VECTORS) if (part == 0) PARTIAL(slice, v) = sums[v];
            if (!is_last_of(slices, job_buffer + tile)) continue;
            UNROLLED(v, VECTORS) sums[v] = 0.0;
#pragma unroll 1
            for (unsigned s = part; s < slices; s += sharers) UNROLLED(v, VECTORS) sums[v] += PARTIAL(s, v);
            sum_over_sharers<transposed>(sums, product.count);
        }
        UNROLLED(v, VECTORS) if (part == 0 && is_wanted && v < product.count)
            AT(out, v, i) = AT(base, v, i) + product.sign * sums[v];
    }
}

DEVICE void compute(const Product& product, MATRIX(x), MATRIX(base), MATRIX(out), i64* job_buffer) {
    if (product.last <= product.first) return;
    if (product.transposed) multiply_tiles<true>(product, x, x_pitch, base, base_pitch, out, out_pitch, job_buffer);
    else multiply_tiles<false>(product, x, x_pitch, base, base_pitch, out, out_pitch, job_buffer);
}
