/* The hand-written inner loops beside the nearest that VOLK and liquid-dsp offer. */
#include "phy/sniff/carrier.h"
#include "util/error.h"
#include "util/random.h"

#include <complex.h>
#include <liquid/liquid.h>
#include <math.h>
#include <stdio.h>
#include <time.h>
#include <volk/volk.h>

#define COUNT 2048
#define CALLS 200
#define RUNS 25
#define TURN 0.05
#define STEP 1.25

/* Odd places, since a stretch of carrier starts anywhere. */
static gen2_sample in_store[COUNT + 8], out_store[COUNT + 8];
static gen2_sample *const in = in_store + 1, *const out = out_store + 1;
static float levels[COUNT];
static const gen2_kernels *kernels;
static nco_crcf oscillator;
static firdecim_crcf decimator;
static resamp_crcf resampler;

static void own_magnitude(void)
{
    kernels->magnitude(in, COUNT, levels);
}

static void volk_magnitude(void)
{
    volk_32fc_magnitude_32f(levels, in, COUNT);
}

static void own_sum(void)
{
    *out = kernels->sum(in, COUNT);
}

static void volk_sum(void)
{
    volk_32fc_accumulator_s32fc(out, in, COUNT);
}

static void own_turn(void)
{
    gen2_turn_samples(kernels, in, COUNT, TURN, out);
}

static void volk_turn(void)
{
    gen2_sample phase = 1;
    volk_32fc_s32fc_x2_rotator_32fc(out, in, cexp(TURN * I), &phase, COUNT);
}

static void liquid_turn(void)
{
    nco_crcf_mix_block_up(oscillator, in, out, COUNT);
}

static void own_quarter(void)
{
    kernels->quarter(in, COUNT / 4, out);
}

static void liquid_quarter(void)
{
    firdecim_crcf_execute_block(decimator, in, COUNT / 4, out);
}

static void own_resample(void)
{
    kernels->resample(in, 0, (uint64_t)(STEP * 0x1p32), (size_t)(COUNT / STEP / 2) * 2, out);
}

static void liquid_resample(void)
{
    unsigned made;
    resamp_crcf_execute_block(resampler, in, COUNT, out, &made);
}

static void print_time(void (*loop)(void))
{
    double least_s = INFINITY;
    for (int run = 0; loop && run < RUNS; run++) {
        struct timespec start, end;
        clock_gettime(CLOCK_THREAD_CPUTIME_ID, &start);
        for (int call = 0; call < CALLS; call++)
            loop();
        clock_gettime(CLOCK_THREAD_CPUTIME_ID, &end);
        least_s = fmin(least_s, (double)(end.tv_sec - start.tv_sec) +
                                    (double)(end.tv_nsec - start.tv_nsec) / 1e9);
    }
    if (loop)
        printf(" %.2f", 1e9 * least_s / CALLS / COUNT);
    printf(" |");
}

int main(void)
{
    static const struct {
        const char *name;
        void (*own)(void), (*volk)(void), (*liquid)(void);
    } LOOPS[] = {
        {"Magnitude", own_magnitude, volk_magnitude, NULL},
        {"Sum", own_sum, volk_sum, NULL},
        {"Frequency shift", own_turn, volk_turn, liquid_turn},
        {"Decimation by 4", own_quarter, NULL, liquid_quarter},
        {"Resampling", own_resample, NULL, liquid_resample},
    };
    gen2_random random = gen2_random_seeded(1, 0);
    gen2_random_add_noise(&random, in_store, GEN2_COUNT(in_store), 1);
    kernels = gen2_kernels_choose(GEN2_VECTORS_ANY);
    oscillator = nco_crcf_create(LIQUID_NCO);
    nco_crcf_set_frequency(oscillator, TURN);
    decimator = firdecim_crcf_create(4, (float[]){0.25F, 0.25F, 0.25F, 0.25F}, 4);
    resampler = resamp_crcf_create(1 / STEP, 1, 0.4F, 20, 32); /* its shortest filter */

    printf("| ns a sample | Ours | VOLK | liquid-dsp |\n|---|---|---|---|\n");
    for (size_t i = 0; i < GEN2_COUNT(LOOPS); i++) {
        printf("| %s |", LOOPS[i].name);
        print_time(LOOPS[i].own);
        print_time(LOOPS[i].volk);
        print_time(LOOPS[i].liquid);
        printf("\n");
    }
    nco_crcf_destroy(oscillator);
    firdecim_crcf_destroy(decimator);
    resamp_crcf_destroy(resampler);
    return 0;
}
