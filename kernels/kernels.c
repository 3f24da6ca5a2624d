#include "kernels/kernels.h"

const char *rfl_isa_name(rfl_isa isa) {
    static const char *const names[RFL_ISA_COUNT] = {"scalar", "avx2", "avx512", "neon"};
    return names[isa];
}

bool rfl_isa_usable(rfl_isa isa) {
#if defined(__x86_64__)
    if (isa == RFL_ISA_AVX2)
        return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
               __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("pclmul");
    if (isa == RFL_ISA_AVX512)
        return rfl_isa_usable(RFL_ISA_AVX2) && __builtin_cpu_supports("avx512f") &&
               __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512cd") &&
               __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
#elif defined(__aarch64__)
    if (isa == RFL_ISA_NEON) return true;
#endif
    return isa == RFL_ISA_SCALAR;
}

rfl_isa rfl_isa_capped(rfl_isa cap) {
    if (rfl_isa_usable(cap)) return cap;
    return cap == RFL_ISA_AVX512 ? rfl_isa_capped(RFL_ISA_AVX2) : RFL_ISA_SCALAR;
}

rfl_isa rfl_isa_best(void) {
    return rfl_isa_usable(RFL_ISA_NEON) ? RFL_ISA_NEON : rfl_isa_capped(RFL_ISA_AVX512);
}

#define INSTALL(table, set)                                                                        \
    (rfl_bits_use_##set(&(table).bits), rfl_numbers_use_##set(&(table).numbers),                   \
     rfl_bytes_use_##set(&(table).bytes), rfl_fields_use_##set(&(table).fields))

rfl_kernels rfl_kernels_for(rfl_isa isa) {
    rfl_kernels table = {.isa = isa};
    INSTALL(table, scalar);
#if defined(__x86_64__)
    if (isa == RFL_ISA_AVX2 || isa == RFL_ISA_AVX512) INSTALL(table, avx2);
    if (isa == RFL_ISA_AVX512) INSTALL(table, avx512);
#elif defined(__aarch64__)
    if (isa == RFL_ISA_NEON) INSTALL(table, neon);
#endif
    return table;
}
