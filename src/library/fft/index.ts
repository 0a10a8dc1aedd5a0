export { fftfreq, rfftfreq } from './frequencies.js';
export { fft, fftn, ifft, ifftn, irfft, rfft, type FftnOptions, type FftOptions } from './transforms.js';
