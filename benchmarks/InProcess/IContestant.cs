namespace Benchmarks.InProcess;

/// <summary>To add a contestant, add one file with a class that implements this. It is found by reflection.</summary>
public interface IContestant
{
    /// <summary>The tables that it has rows in. It is set up only if one of them is asked for.</summary>
    Table[] Enters { get; }

    Task<Case[]> SetUpAsync();
}
