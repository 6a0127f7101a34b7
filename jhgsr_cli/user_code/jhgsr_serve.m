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
        rng(request.seed);
        answer(scratch, @() feval(name, request.inputs{:}));
        waited = tic;
    else
        pause(min(0.1, 0.002 + toc(waited) / 20));
    end
end
end

function count = load_only(name, file)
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
    result = work();
    if ~(isnumeric(result) || islogical(result) || iscell(result))
        error('it returned a %s, and not real numbers', class(result));
    elseif ~iscell(result)
        result = full(double(result));
    end
catch problem
    result = [];
    failure = describe(problem);
end
seconds = toc(started);
save(fullfile(scratch, 'answer.mat'), 'result', 'failure', 'seconds', '-v6');
fclose(fopen(fullfile(scratch, 'answered'), 'w'));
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
