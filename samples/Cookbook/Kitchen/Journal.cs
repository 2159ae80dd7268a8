using System.Collections.Concurrent;

namespace Cookbook;

/// <summary>What happened in a recipe, in order. It is an ordinary service, which any bean can inject.</summary>
public sealed class Journal
{
    private readonly ConcurrentQueue<string> _lines = new();

    public string[] Lines => [.. _lines];

    public void Write(string line) => _lines.Enqueue(line);
}
