#include "phy/dsp/fft.h"

#include <complex.h>
#include <fftw3.h>
#include <pthread.h>
#include <stdlib.h>

#define ALIGNMENT 64

struct gen2_fft {
    fftwf_plan forward, backward;
};

size_t gen2_fft_size(double least)
{
    size_t size = 1;
    while ((double)size < least)
        size *= 2;
    return size;
}

gen2_sample *gen2_fft_buffer(size_t size)
{
    const size_t lines = (size * sizeof(gen2_sample) + ALIGNMENT - 1) / ALIGNMENT;
    return aligned_alloc(ALIGNMENT, lines * ALIGNMENT);
}

/* FFTW has one planner for the whole process, and GNU Radio plans on other threads. Its lock must
 * be in place before any of them is planning, so it is asked for as we are loaded. */
__attribute__((constructor)) static void share_planner(void)
{
    fftwf_make_planner_thread_safe();
}

/* Plans are estimated, because timed ones would round differently from run to run. */
static void plan(gen2_fft *fft, size_t size)
{
    gen2_sample *in = gen2_fft_buffer(size), *out = gen2_fft_buffer(size);
    if (in && out) {
        fft->forward = fftwf_plan_dft_1d((int)size, in, out, FFTW_FORWARD, FFTW_ESTIMATE);
        fft->backward = fftwf_plan_dft_1d((int)size, in, out, FFTW_BACKWARD, FFTW_ESTIMATE);
    }
    free(in);
    free(out);
}

const gen2_fft *gen2_fft_of_size(size_t size)
{
    static gen2_fft planned[GEN2_MAX_FFT_ORDER + 1];
    static pthread_mutex_t table = PTHREAD_MUTEX_INITIALIZER;
    gen2_fft *fft = &planned[__builtin_ctzl(size)];
    pthread_mutex_lock(&table);
    if (!fft->forward)
        plan(fft, size);
    const bool ready = fft->forward && fft->backward;
    pthread_mutex_unlock(&table);
    return ready ? fft : NULL;
}

void gen2_fft_forward(const gen2_fft *fft, const gen2_sample *in, gen2_sample *out)
{
    fftwf_execute_dft(fft->forward, (gen2_sample *)in, out);
}

void gen2_fft_backward(const gen2_fft *fft, const gen2_sample *in, gen2_sample *out)
{
    fftwf_execute_dft(fft->backward, (gen2_sample *)in, out);
}
