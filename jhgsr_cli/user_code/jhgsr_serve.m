function jhgsr_serve(scratch, file)
% Call the function in FILE once for each request that appears in the folder SCRATCH.
% matlab.py is the other side. The first answer only says whether the file can be loaded.
[folder, name] = fileparts(file);
addpath(folder);
answer(scratch, @() load_only(name, file));
asked = fullfile(scratch, 'asked');
waited = tic;
while exist(scratch, 'dir')
    if exist(asked, 'file')
        delete(asked);
        request = load(fullfile(scratch, 'request.mat'));
        seed_all(request.seed);
        answer(scratch, @() feval(name, request.inputs{:}));
        waited = tic;
    else
        pause(min(0.1, 0.002 + toc(waited) / 20));
    end
end
end

function seed_all(seed)
rng(seed);
if exist('OCTAVE_VERSION', 'builtin')  % where rng leaves out three of the five generators
    rande('state', [seed, 1]);
    randg('state', [seed, 2]);
    randp('state', [seed, 3]);
end
end

function count = load_only(name, file)
if ~exist('rng')
    error('running it needs Octave 7 or later, and this is %s', version());
end
if ~strcmp(which(name), file)
    error('%s is hidden by %s; rename one of them', file, which(name));
end
count = nargin(name);
end

function answer(scratch, work)
result = [];
failure = '';
started = tic;
try
    result = as_doubles(work());
catch problem
    result = [];
    failure = describe(problem);
end
seconds = toc(started);
folders = path();
root = matlabroot();
save(fullfile(scratch, 'answer.mat'), 'result', 'failure', 'seconds', 'folders', 'root', '-v6');
fclose(fopen(fullfile(scratch, 'answered'), 'w'));
end

function value = as_doubles(value)
% SciPy cannot read every kind of matrix that Octave writes, such as a sparse logical one.
if iscell(value)
    value = cellfun(@as_doubles, value, 'UniformOutput', false);
elseif isnumeric(value) || islogical(value)
    value = full(double(value));
else
    error('it returned a %s, and not real numbers', class(value));
end
end

function text = describe(problem)
% Write an error as Python would, with the user's frames alone.
text = regexprep(strtrim(problem.message), '\s+', ' ');
frames = '';
for frame = problem.stack(:)'
    if isempty(strfind(frame.file, 'jhgsr_serve'))
        place = sprintf('  File "%s", line %d, in %s\n', frame.file, frame.line, frame.name);
        frames = [place, frames];
    end
end
if ~isempty(frames)
    text = [sprintf('Traceback (most recent call last):\n'), frames, text];
end
end
