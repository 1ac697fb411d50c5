% Runs each recipe for Octave in docs/operations.md, beside Octave's own function.
% The command `polyrate` must be on the PATH. scripts/check-octave sees to that.

pkg load signal

% What the command gives for the column `x`. `times` and `taps` may be empty.
function y = polyrate(arguments, x, taps = [], times = [])
  folder = tempname();
  mkdir(folder);
  input = fullfile(folder, "in.csv");
  output = fullfile(folder, "out.csv");
  dlmwrite(input, [times, x], "precision", "%.17g");
  if !isempty(times)
    arguments = [arguments " --time-column 1"];
  end
  if !isempty(taps)
    dlmwrite(fullfile(folder, "taps.txt"), taps(:), "precision", "%.17g");
    arguments = [arguments " --taps " fullfile(folder, "taps.txt")];
  end

  assert(system(sprintf("polyrate %s %s %s", arguments, input, output)), 0);
  y = dlmread(output)(:, end);
  confirm_recursive_rmdir(false, "local");
  rmdir(folder, "s");
end

function compare(name, got, want, tolerance)
  assert(size(got), size(want));
  difference = max(abs(got - want));
  printf("%-48s differs by %.1e\n", name, difference);
  assert(difference <= tolerance);
end

EXACT = 1e-12;
rand("state", 1);
x = 2 * rand(1000, 1) - 1;

for ratio = [3 2; 2 3; 1 4; 160 441]'
  p = ratio(1);
  q = ratio(2);
  [want, h] = resample(x, p, q);
  resampling = sprintf("resample --up %d --down %d", p, q);
  name = sprintf("resample(x, %d, %d)", p, q);
  compare([name " by its taps"], polyrate(resampling, x, h / p), want, EXACT);
  got = polyrate([resampling " --window kaiser:5.653 --half-len 36"], x);
  compare([name " by a window"], got, want, 2e-3);
end

for q = [2 5]
  name = sprintf("decimate(x, %d", q);
  want = decimate(x, q);
  got = polyrate(sprintf("decimate --factor %d", q), x);
  compare([name ") without its ends"], got(60:end - 60), want(60:end - 60), 1e-4);

  want = decimate(x, q, "fir");
  got = polyrate(sprintf("decimate --factor %d --filter fir --order 30 --zero-phase false", q), x);
  compare([name ", 'fir')"], got, want, 5e-3);
  got = polyrate(sprintf("upfirdn --down %d", q), x, fir1(30, 1 / q));
  compare([name ", 'fir') by its taps"], got(1:numel(want)), want, EXACT);

  got = polyrate(sprintf("resample --up %d", q), x, [fir1(8 * q + 1, 0.5 / q), 0]);
  compare(sprintf("interp(x, %d)", q), got, interp(x, q), EXACT);
end

level = polyrate("decimate --factor 4", ones(400, 1));
compare("decimate of a constant", level, decimate(ones(400, 1), 4), 1e-8);
compare("its gain", level, 0.9886 * ones(100, 1), 5e-5);

h = rand(17, 1);
compare("upfirdn", polyrate("upfirdn --up 3 --down 2", x, h), upfirdn(x, h, 3, 2), EXACT);
compare("upsample", polyrate("upsample --factor 3 --phase 1", x), upsample(x, 3, 1), 0);
compare("downsample", polyrate("downsample --factor 3 --phase 1", x), downsample(x, 3, 1), 0);
compare("interpft", polyrate("fourier --length 2500", x), interpft(x, 2500), EXACT);

t = cumsum(0.01 + 0.004 * (2 * rand(1000, 1) - 1));
even = (t(1):1 / 200:t(end))';
got = polyrate("resample --rate 200", x, [], t);
compare("interp1, spline", got, interp1(t, x, even, "spline"), 1e-10);
got = polyrate("resample --rate 200 --uneven linear", x, [], t);
compare("interp1, linear", got, interp1(t, x, even), 1e-10);
