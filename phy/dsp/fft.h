/* FFTW's transforms of any power of two, planned once for the whole process. */
#ifndef GEN2_PHY_DSP_FFT_H
#define GEN2_PHY_DSP_FFT_H

#include <gen2/base.h>

#define GEN2_MAX_FFT_ORDER 16

typedef struct gen2_fft gen2_fft;

/* The least power of two that is at least this. */
size_t gen2_fft_size(double least);
/* NULL if memory is short. Takes a lock, so it is not for the sample path. */
const gen2_fft *gen2_fft_of_size(size_t size);
/* Aligned as the transforms need. Release it with free. */
gen2_sample *gen2_fft_buffer(size_t size);

/* From one such buffer to another. Neither divides by the size. */
void gen2_fft_forward(const gen2_fft *fft, const gen2_sample *in, gen2_sample *out);
void gen2_fft_backward(const gen2_fft *fft, const gen2_sample *in, gen2_sample *out);

#endif
