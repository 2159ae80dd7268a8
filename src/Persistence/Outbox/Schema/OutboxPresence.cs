using System.Reflection;
using System.Runtime.CompilerServices;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Metadata;

namespace Phased;

/// <summary>Whether a registered context's model has an outbox, as far as any instance has shown it, whoever built that.</summary>
internal sealed class OutboxPresence
{
    private static readonly ConditionalWeakTable<RegisteredContext, OutboxPresence> All = [];

    private readonly Lazy<bool> _seemsAbsent;
    private volatile bool _hasSeenModel;
    private volatile bool _hasSeenOutbox;

    private OutboxPresence(Type contextType) => _seemsAbsent = new(() => RehearsesWithoutOutbox(contextType));

    /// <summary>Null until a model has been seen.</summary>
    public bool? HasOutbox => _hasSeenModel ? _hasSeenOutbox : null;

    /// <summary>False if the model has no outbox, or if it has not been seen and <c>OnModelCreating</c> shows no sign of one.</summary>
    public bool MayHaveOutbox => HasOutbox ?? !_seemsAbsent.Value;

    /// <summary>What EF last threw when it was asked for the model.</summary>
    public Exception? ModelFailure { get; set; }

    public static OutboxPresence Of(RegisteredContext context) => All.GetOrAdd(context, static context => new OutboxPresence(context.Type));

    public void Note(IModel model)
    {
        if (!_hasSeenOutbox && OwnTable.AreIn(model))
        {
            _hasSeenOutbox = true;
        }

        _hasSeenModel = true;
    }

    /// <summary>
    /// Runs <c>OnModelCreating</c> on a blank instance, for a context that cannot be built. Without this, an application
    /// that has no outbox could publish nothing until its context could be. The first real model overrules the answer.
    /// </summary>
    private static bool RehearsesWithoutOutbox(Type contextType)
    {
        try
        {
            var model = new ModelBuilder();
            var onModelCreating = typeof(DbContext).GetMethod("OnModelCreating", BindingFlags.Instance | BindingFlags.NonPublic)!;
            onModelCreating.Invoke(RuntimeHelpers.GetUninitializedObject(contextType), [model]);
            return !OwnTable.AreIn(model.Model);
        }
        catch (Exception)
        {
            // It needs its provider, or something that its constructor sets. So the question stays open.
            return false;
        }
    }
}
