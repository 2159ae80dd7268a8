using System.Collections.Concurrent;
using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Text.Json;

namespace Phased.Outbox.Tests.Crash;

/// <summary>A process of <c>tests/Outbox.Node</c>.</summary>
internal sealed class Node : IDisposable
{
    private const int SigCont = 18;
    private const int SigStop = 19;
    private const int LogLinesKept = 12;

    private readonly Process _process;
    private readonly Journal _journal;
    private readonly Task _reading;
    private readonly ConcurrentQueue<string> _log = new();
    private volatile bool _isReady;

    public Node(NodeProgram program, NodeSettings settings, Journal journal)
    {
        Number = settings.Number;
        IsRelease = program.IsRelease;
        _journal = journal;
        _process = Process.Start(new ProcessStartInfo("dotnet", [program.Path, JsonSerializer.Serialize(settings)])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        })!;
        _reading = Task.WhenAll(Read(_process.StandardOutput, OnNote), Read(_process.StandardError, OnLog));
    }

    public int Number { get; }

    public bool IsRelease { get; }

    public bool IsFrozen { get; private set; }

    /// <summary>Whether the test has killed or stopped it.</summary>
    public bool IsEnded { get; private set; }

    public bool HasExited => _process.HasExited;

    public bool IsRunning => _isReady && !IsFrozen && !IsEnded;

    /// <summary>Its latest warnings and errors.</summary>
    public IEnumerable<string> Log => _log;

    /// <summary>The release has no batches, so it neither calls their observers nor writes rows for them.</summary>
    public bool Has(string observer) => !IsRelease || !ObserverNames.TakesBatches(observer);

    public void Send(Command command)
    {
        if (!IsEnded)
        {
            _process.StandardInput.WriteLine(JsonSerializer.Serialize(command));
        }
    }

    public void Freeze()
    {
        Signal(SigStop);
        IsFrozen = true;
    }

    public void Thaw()
    {
        Signal(SigCont);
        IsFrozen = false;
    }

    /// <summary>Has it stop its host, as a deployment would.</summary>
    public async Task StopAsync()
    {
        IsEnded = true;
        _process.StandardInput.Close();
        await Task.WhenAll(_process.WaitForExitAsync(), _reading).WithDeadline($"{this} to stop");
        Assert.True(_process.ExitCode == 0, $"{this} stopped with the exit code {_process.ExitCode}.");
    }

    /// <summary>Sends SIGKILL, and returns when its last note is in the journal.</summary>
    public void Kill()
    {
        IsEnded = true;
        _process.Kill();
        _process.WaitForExit();
        _reading.Wait();
    }

    public void Dispose()
    {
        Kill();
        _process.Dispose();
    }

    public override string ToString() => IsRelease ? $"node {Number} (the release)" : $"node {Number}";

    /// <summary>On a thread of its own: a full pipe would hold up the node.</summary>
    private static Task Read(StreamReader output, Action<string> onLine)
    {
        void ReadToEnd()
        {
            while (output.ReadLine() is { } line)
            {
                onLine(line);
            }
        }

        return Task.Factory.StartNew(ReadToEnd, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
    }

    [DllImport("libc", EntryPoint = "kill")]
    private static extern int SendSignal(int process, int signal);

    private void Signal(int signal)
    {
        // The id of a process that has exited may be another's by now.
        if (!HasExited)
        {
            Assert.Equal(0, SendSignal(_process.Id, signal));
        }
    }

    private void OnNote(string line)
    {
        var note = JsonSerializer.Deserialize<Note>(line)!;
        _journal.Add(note);
        _isReady |= note.Kind == NoteKind.Ready;
    }

    private void OnLog(string line)
    {
        _log.Enqueue(line);
        if (_log.Count > LogLinesKept)
        {
            _log.TryDequeue(out _);
        }
    }
}
