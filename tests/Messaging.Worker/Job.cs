using System.Diagnostics;
using Microsoft.EntityFrameworkCore;

namespace Phased.Tests.Worker;

/// <summary>This service's own type for the tests' order. The note says where the process is to die, or that it is to answer.</summary>
[EventName("order.placed")]
internal sealed record Job(int Number, string? Note);

[EventName("payment.taken")]
internal sealed record Answer(int Number);

internal sealed class WorkerDb(DbContextOptions<WorkerDb> options) : DbContext(options)
{
    protected override void OnModelCreating(ModelBuilder modelBuilder) => modelBuilder.AddOutbox();
}

internal sealed class JobObservers
{
    public static ValueTask Work([Observes] Job job, IEvent<Answer> answers)
    {
        DieIf(job.Note == "die before the commit");
        return job.Note == "answer" ? answers.FireAsync(new Answer(job.Number)) : ValueTask.CompletedTask;
    }

    public static void Done([Observes(During = TransactionPhase.AfterSuccess)] Job job)
    {
        Console.WriteLine($"committed {job.Number}");
        DieIf(job.Note == "die after the commit");
    }

    private static void DieIf(bool condition)
    {
        if (condition)
        {
            using var self = Process.GetCurrentProcess();
            self.Kill();
        }
    }
}
