using System.Reflection;
using System.Reflection.Emit;
using Phased.Infrastructure;

namespace Phased;

/// <summary>
/// Compiles the loop of <see cref="StepSequence{T}"/> for one list of steps, as the container compiles a service's
/// factory. Each call through a delegate becomes a direct one, which the JIT can inline. The generator cannot write this:
/// which observers a fire has depends on the payload's runtime type, its qualifiers, the filter and other assemblies.
/// </summary>
internal static class Unroller
{
    [RequiresDynamicCode("Without a JIT the loop stays.")]
    public static StepCalls<T> Compile<T>(Step<T>[] steps, string eventName)
        where T : notnull
    {
        Type[] parameters = [typeof(Step<T>[]), typeof(T), typeof(IServiceProvider), typeof(ExecutionContext), typeof(CancellationToken)];
        var method = new DynamicMethod($"Observe {eventName}", typeof(Interruption), parameters, restrictedSkipVisibility: true);
        var il = method.GetILGenerator();
        var context = il.DeclareLocal(typeof(ObserverContext));
        var owned = il.DeclareLocal(typeof(OwnedInstances));
        var interruption = il.DeclareLocal(typeof(Interruption));
        var index = il.DeclareLocal(typeof(int));
        var stop = il.DefineLabel();

        // Touching the last step first leaves one bounds check instead of one for each.
        if (steps.Length > 1)
        {
            LoadStep<T>(il, steps.Length - 1);
            il.Emit(OpCodes.Pop);
        }

        // try { context = new ObserverContext(services, cancellationToken);
        il.BeginExceptionBlock();
        il.Emit(OpCodes.Ldloca, context);
        il.Emit(OpCodes.Ldarg_2);
        il.Emit(OpCodes.Ldarg_S, (byte)4);
        il.Emit(OpCodes.Call, typeof(ObserverContext).GetConstructor(BindingFlags.Instance | BindingFlags.NonPublic, [parameters[2], parameters[4]])!);
        for (var i = 0; i < steps.Length; i++)
        {
            if (i > 0)
            {
                // index = i; AsyncLocals.Restore(firers);
                il.Emit(OpCodes.Ldc_I4, i);
                il.Emit(OpCodes.Stloc, index);
                il.Emit(OpCodes.Ldarg_3);
                il.Emit(OpCodes.Call, typeof(AsyncLocals).GetMethod(nameof(AsyncLocals.Restore))!);
            }

            // call = steps[i].Closure.Lambda(steps[i].Target or TargetIn(services, ref owned), payload, in context);
            if (steps[i].Closure is not null)
            {
                LoadStep<T>(il, i);
                il.Emit(OpCodes.Ldfld, typeof(Step<T>).GetField(nameof(Step<>.Closure))!);
            }

            LoadStep<T>(il, i);
            if (steps[i].Target is not null)
            {
                il.Emit(OpCodes.Ldfld, typeof(Step<T>).GetField(nameof(Step<>.Target))!);
            }
            else
            {
                il.Emit(OpCodes.Ldarg_2);
                il.Emit(OpCodes.Ldloca, owned);
                il.Emit(OpCodes.Call, typeof(Step<T>).GetMethod(nameof(Step<>.TargetIn))!);
            }

            il.Emit(OpCodes.Ldarg_1);
            il.Emit(OpCodes.Ldloca, context);
            il.Emit(OpCodes.Call, steps[i].Method.Method);

            // if ((interruption = Interruption.After(call, i)) != null) goto stop;
            il.Emit(OpCodes.Ldc_I4, i);
            il.Emit(OpCodes.Call, typeof(Interruption).GetMethod(nameof(Interruption.After))!);
            il.Emit(OpCodes.Dup);
            il.Emit(OpCodes.Stloc, interruption);
            il.Emit(OpCodes.Brtrue, stop);
        }

        // stop: } catch (Exception exception) { interruption = Interruption.By(exception, index); } return interruption;
        il.MarkLabel(stop);
        il.BeginCatchBlock(typeof(Exception));
        il.Emit(OpCodes.Ldloc, index);
        il.Emit(OpCodes.Call, typeof(Interruption).GetMethod(nameof(Interruption.By))!);
        il.Emit(OpCodes.Stloc, interruption);
        il.EndExceptionBlock();
        il.Emit(OpCodes.Ldloc, interruption);
        il.Emit(OpCodes.Ret);
        return method.CreateDelegate<StepCalls<T>>(steps);
    }

    private static void LoadStep<T>(ILGenerator il, int index)
        where T : notnull
    {
        il.Emit(OpCodes.Ldarg_0);
        il.Emit(OpCodes.Ldc_I4, index);
        il.Emit(OpCodes.Ldelema, typeof(Step<T>));
    }
}
